// The Bézier projector on p-boxes where one level acts, as a matrix along one axis.
#pragma once

#include "spline/line_space.hpp"

namespace thb::project {

/// Matrix k takes a spline of scale k to its Bézier projection at scale k + 1. The last one, for
/// the coarsest scale, is the identity. Cached.
std::shared_ptr<const std::vector<spline::LineMatrix>> line_projectors(
    const spline::LineSpace& space);

}  // namespace thb::project
