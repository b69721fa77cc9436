// Short ways to write spaces and functions in tests.
#pragma once

#include <thb/space.hpp>

#include "spline/fit_support.hpp"

namespace thb::test {

/// Axes of the unit box, with even breakpoints.
inline std::vector<Space::Axis> even_axes(int dimensions, int degree, int elements) {
  Space::Axis axis{degree};
  for (int i = 0; i <= elements; ++i) axis.breakpoints.push_back(1.0 * i / elements);
  std::vector<Space::Axis> axes(dimensions, axis);
  return axes;
}

inline Function as_function(const Spline& spline) {
  return [spline](std::span<const double> x) {
    double value = 0;
    spline.evaluate(x, {&value, 1});
    return value;
  };
}

inline double largest_difference(const std::vector<double>& a, const std::vector<double>& b) {
  EXPECT_EQ(a.size(), b.size());
  double largest = 0;
  for (std::size_t i = 0; i < std::min(a.size(), b.size()); ++i) {
    if (std::isnan(a[i] - b[i])) return HUGE_VAL;
    largest = std::max(largest, std::abs(a[i] - b[i]));
  }
  return largest;
}

}  // namespace thb::test
