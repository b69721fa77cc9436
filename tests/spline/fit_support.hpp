// What the tests of fits share.
#pragma once

#include <gtest/gtest.h>
#include <thb/thb.hpp>

#include <cmath>

namespace thb::test {

/// The paper's ring on the unit square.
inline double ring(std::span<const double> x) {
  return 1 - std::tanh((std::hypot(2 * x[0] - 1, 2 * x[1] - 1) - 0.3) / (0.05 * std::sqrt(2.0)));
}

inline std::vector<double> values_at(const Spline& spline, const std::vector<double>& points) {
  std::vector<double> values(points.size() / spline.dimensions() * spline.channels());
  spline.evaluate(points, values);
  return values;
}

/// Expects an Error with this status whose message contains `words`.
inline void expect_error(const std::function<void()>& call, Status status,
                         const std::string& words) {
  try {
    call();
    ADD_FAILURE() << "no error about " << words;
  } catch (const Error& error) {
    EXPECT_EQ(error.status(), status) << error.what();
    EXPECT_NE(std::string(error.what()).find(words), std::string::npos) << error.what();
  }
}

}  // namespace thb::test
