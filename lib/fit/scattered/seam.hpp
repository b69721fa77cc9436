// Cutting a spline to one period, and closing its seam.
#pragma once

#include <thb/thb.hpp>

#include "spline/function.hpp"

namespace thb::fitting {

/// For each axis that has a period, where one begins and ends.
using Periods = std::array<std::optional<Interval>, 3>;

/// The middle one of the `turns` periods that `function` spans on each axis that has one. The axes
/// must be uniform.
spline::Function middle_of(const spline::Function& function, const Periods& periods, int turns);

/// At the two ends of each such axis the value, and each derivative that is continuous elsewhere,
/// become their mean. Only the p elements next to each end change.
spline::Function closed(const spline::Function& open, const Periods& periods);

/// The same function, with a level more around the points, which are [n][dimensions].
spline::Function refined_around(const spline::Function& function, std::span<const double> points);

}  // namespace thb::fitting
