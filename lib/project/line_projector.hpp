// The wide projection (wide.hpp) of a whole level, as a matrix along one axis.
#pragma once

#include "spline/line_space.hpp"

namespace thb::project {

/// Matrix k takes a spline of octave k to its projection at octave k + 1. Cached.
std::shared_ptr<const std::vector<spline::LineMatrix>> line_projectors(
    const spline::LineSpace& space);

/// Takes the samples straight to `octave`, which is at least 2, with sums over them in place of
/// integrals. Cached.
std::shared_ptr<const spline::LineMatrix> sample_projector(const spline::LineSpace& space,
                                                           int octave);

}  // namespace thb::project
