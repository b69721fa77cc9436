// The adaptive THB fit of compress: project, measure, mark and refine on whole levels.
//
// A THB-spline's coefficient for an active function may come from any projector onto that
// function's own level (Speleers and Manni, 2016). So each level gets the tensor-product wide
// projection, which needs only separable kernels, and no box on which two levels act is solved.
#pragma once

#include <thb/callback.hpp>

#include "spline/line_space.hpp"

namespace thb::fitting {

/// A THB-spline, written in the B-splines of the finest level that its mesh reaches.
template <class Real>
struct LevelSpline {
  int level = 0;
  Buffer<Real> coefficients;
};

/// The projection of finite samples onto `level`, whose octave is at least 2. They are read a box
/// at a time.
template <class Real>
LevelSpline<Real> project_samples(const spline::GridSpace& space, int level,
                                  Callback<const Box&, const Grid<Real>&> read, int threads);

/// Refines every box on which the fit may be more than `tolerance` from `target`, which a fully
/// refined region reproduces.
template <class Real>
LevelSpline<Real> fit_levels(const spline::GridSpace& space, LevelSpline<Real> target,
                             double tolerance, int threads);

}  // namespace thb::fitting
