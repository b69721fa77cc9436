// The result of a fit: all that Spline::save stores.
#pragma once

#include "spline/function.hpp"
#include "spline/grid/samples.hpp"

namespace thb::spline {

struct Fitted {
  Function function;
  std::optional<GridLayout> grid = {};  ///< If it stands for an array, with sample i at i.
  double max_error = 0;
  double reached_error = 0;
  Bytes lifted = {};  ///< If the coefficients come from a coded multilevel spline, its bytes.
};

/// Larger coefficients could overflow while the spline is evaluated.
inline constexpr double kMaxCoefficient = 0x1p1023;

}  // namespace thb::spline
