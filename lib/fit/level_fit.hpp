// The adaptive THB fit of compress: project, measure, mark and refine on whole levels.
//
// A THB-spline's coefficient for an active function may come from any projector onto that
// function's own level (Speleers and Manni, 2016). So each level gets the tensor-product Bézier
// projection, which needs only separable kernels, and no box on which two levels act is solved.
#pragma once

#include "spline/line_space.hpp"

namespace thb::fitting {

/// A THB-spline, written in the B-splines of the finest level that its mesh reaches.
template <class Real>
struct LevelSpline {
  int scale = 0;
  Buffer<Real> coefficients;
};

/// Refines every box on which the spline may be more than `tolerance` from the samples, which are
/// finite. A fully refined region interpolates them.
template <class Real>
LevelSpline<Real> fit_levels(const spline::GridSpace& space, Buffer<Real> samples, double tolerance,
                             int threads);

}  // namespace thb::fitting
