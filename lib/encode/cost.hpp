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

/// In bits a sample. Below it few details are not zero, and corrections come in patches.
inline constexpr double kSparse = 0.25;

/// A function of the bits a sample that a trial found.
struct PowerLaw {
  double factor, power;

  double at(double rate) const { return factor * std::pow(std::clamp(rate, 0.02, 4.0), power); }
};

// `plan_bench calibrate` prints these. Excerpts are too small to learn tables and classes of
// weights from, or for the errors of prediction to build up, so each kind of plan has a law for the
// bits of the whole field over those of its trial. The last gives the step of the details, over
// that of the corrections, from a spline's first trial.
inline constexpr PowerLaw kSplineBits = {0.96, 0.01};
inline constexpr PowerLaw kMarkedBits = {0.92, -0.06};
inline constexpr PowerLaw kPredictedBits = {0.95, -0.26};
inline constexpr PowerLaw kUsualStep = {1.02, -0.25};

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
  // In calm places errors show from about a fifth of the bound. A file may grow with the logarithm
  // of those that do, unless there is hardly any calm.
  constexpr double kUnseenSquare = 0.012, kPerLogarithm = 0.3, kHalfSeenShare = 0.03;
  const double calm = estimate.calm_samples;
  const double seen =
      std::log(std::max(estimate.calm_squares / (kUnseenSquare * calm + 1e-9), 1.0)) * calm /
      (calm + kHalfSeenShare * static_cast<double>(task.samples()));
  // A tiny file does not trade much of its accuracy for a few bytes.
  constexpr double kSmallFile = 8 * 4096;
  return estimate.bits * (1 + kPerLogarithm * seen) +
         std::max(estimate.bits, kSmallFile) * kPerSquare * estimate.mean_square;
}

}  // namespace thb::codec
