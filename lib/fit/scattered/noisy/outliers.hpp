// Weights that take gross errors out of a fit, but leave peaks and edges in.
#pragma once

#include "fit/scattered/noisy/observations.hpp"

namespace thb::fitting::noisy {

/// A point that weighs less counts as an outlier.
inline constexpr double kOutlierWeight = 0.5;

/// The standard deviation of normal errors with the same upper quartile.
double quartile_scale(std::span<const double> errors);

/// For each point, how unusual the errors of its neighbours are, from 0 for calm. The errors are
/// in the order of Observations, and of a fit too coarse for one point to move it much.
std::vector<std::uint8_t> disturbance_of(std::span<const double> errors, double least_scale);

/// What is known about each point.
struct PointErrors {
  std::span<const double> errors;   ///< Of a fit that did not see it.
  std::span<double> variances;      ///< How unsure that fit is; raised where it has missed a peak.
  std::span<const double> weights;  ///< That it had so far.
  std::span<const std::uint8_t> disturbance;
  /// Its place, if the points before and after it are its neighbours on both sides. Else empty.
  std::span<const Place> row = {};
  std::span<const double> values = {};      ///< In a row whose points are equally precise.
  std::span<const std::size_t> peaks = {};  ///< Points that keep their weight; see find_peaks.
};

/// A weight from 0 to 1 for each point. The errors' scale is taken to be at least `least_scale`.
std::vector<double> robust_weights(const PointErrors& known, double least_scale);

}  // namespace thb::fitting::noisy
