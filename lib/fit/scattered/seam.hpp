// Cutting a spline to one period, and closing its seam.
#pragma once

#include <thb/thb.hpp>

#include "spline/function.hpp"

namespace thb::fitting {

/// For each axis that has a period, where one begins and ends.
using Periods = std::array<std::optional<Interval>, 3>;

/// The middle half of `function` along each axis with a period. At its two ends the value, and each
/// derivative that is continuous elsewhere, become their mean. The axes must be uniform.
spline::Function closed_middle(const spline::Function& function, const Periods& periods);

}  // namespace thb::fitting
