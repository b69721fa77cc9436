#pragma once

#include <cmath>
#include <span>

namespace thb::bench {

/// The paper's ring, as a pair of steps in one dimension and a shell in three.
inline double ring(std::span<const double> x) {
  double squared = 0;
  for (const double coordinate : x) squared += (2 * coordinate - 1) * (2 * coordinate - 1);
  return 1 - std::tanh((std::sqrt(squared) - 0.3) / (0.05 * std::sqrt(2.0)));
}

}  // namespace thb::bench
