// The wide projection (wide.hpp) of a whole level, as a matrix along one axis.
#pragma once

#include "spline/line_space.hpp"

namespace thb::project {

/// Matrix k takes a spline of octave k to its projection at octave k + 1. Cached.
std::shared_ptr<const std::vector<spline::LineMatrix>> line_projectors(
    const spline::LineSpace& space);

}  // namespace thb::project
