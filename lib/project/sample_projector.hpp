// The wide projection (wide.hpp) of a grid's samples onto a whole level, with sums over the samples
// in place of integrals. It is one banded matrix along each axis.
#pragma once

#include <thb/callback.hpp>

#include "spline/line_space.hpp"

namespace thb::project {

/// `octave` is 2 or 3. Cached.
std::shared_ptr<const spline::LineMatrix> sample_projector(const spline::LineSpace& space,
                                                           int octave);

/// The coefficients of `level`, from finite samples that are read a tile at a time.
template <class Real>
Buffer<Real> project_samples(const spline::GridSpace& space, int level,
                             Callback<const Box&, const Grid<Real>&> read, int threads);

}  // namespace thb::project
