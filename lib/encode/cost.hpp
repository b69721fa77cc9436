// What a plan costs, in bits. Every choice for a field minimises this.
#pragma once

#include "encode/task.hpp"

namespace thb::codec {

/// The squared error, in squared steps of the details, that one bit is worth.
inline constexpr double kBitPrice = 0.1;

/// Of Roughness::bend. Below the first a cell is calm: its samples lie within about a sixth of the
/// bound of a smooth surface. From the second on, prediction has errors that look like noise.
inline constexpr double kCalmBend = 0.075;
inline constexpr double kRoughBend = 0.15;

/// Prediction on a whole field takes this much of its bits on excerpts, which are too small to
/// learn classes of weights from.
inline constexpr double kWithClasses = 0.96;
/// Below this many bits a sample it takes more, as its errors build up over longer distances than
/// an excerpt has: by this share for each bit.
inline constexpr double kDriftRate = 1.6;
inline constexpr double kDriftShare = 0.2;

/// For the whole field. Errors are in steps of the corrections.
struct Estimate {
  double bits = INFINITY;
  double mean_square = 1;
  double calm_samples = 0;
  double calm_squares = 0;  ///< The sum of their squared errors.
  double fine_bits = 0;     ///< Those of the two finest levels.
  int coarseness = 0;       ///< The finest details had their knots 2^coarseness samples apart.
};

/// The bits, and unless bytes alone count, a surcharge for the errors.
inline double cost_of(const Task& task, const Estimate& estimate) {
  if (task.options.tune == Tune::size || task.options.exact) return estimate.bits;
  // Errors that are spread evenly up to the bound cost 5% more than none.
  constexpr double kPerSquare = 0.6;
  // In calm places errors show from a fifth of the bound. Those of prediction cost 2 bits a sample.
  constexpr double kUnseenSquare = 0.011, kBitsPerCalmSquare = 40;
  const double seen = std::max(estimate.calm_squares - kUnseenSquare * estimate.calm_samples, 0.0);
  // No error is worth more than half the file.
  return estimate.bits * (1 + kPerSquare * estimate.mean_square) +
         std::min(kBitsPerCalmSquare * seen, 0.5 * estimate.bits);
}

}  // namespace thb::codec
