// The paper's convergence test, for the experiments and the tests.
#pragma once

#include "spline/function.hpp"

namespace thb::bench {

/// sin(πx) sin(πy).
double sine(std::span<const double> x);

struct SineErrors {
  double l2 = 0;   ///< From 10 Gauss points an axis and element.
  double h1 = 0;   ///< The seminorm, from the same points.
  double max = 0;  ///< On 9 evenly spaced points an axis of each closed element.
};

/// Of a spline in two dimensions, against sine.
SineErrors sine_errors(const spline::Function& function);

}  // namespace thb::bench
