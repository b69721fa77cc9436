// Estimating the function behind noisy points or samples. The conventions of thb.hpp hold.
#ifndef THB_ESTIMATE_HPP
#define THB_ESTIMATE_HPP

#include <thb/thb.hpp>

namespace thb {

/// The function behind noisy values, and what was learnt about each of their channels.
struct Estimate {
  struct Channel {
    double noise = 0;  ///< Its RMS over the points.
    /// The RMS difference from a new measurement at a random place within the outline of the
    /// points, or at a sample of a grid. It includes the noise.
    double expected_error = 0;
    /// The points that were weighed down, ascending. A grid's are numbered in C order, without the
    /// channels.
    std::vector<std::size_t> outliers = {};
  };

  Spline spline;
  std::vector<Channel> channels = {};
};

/// In PointOptions::periods: the extent of the points if those at its end repeat those at its
/// start; or else 1, 2 pi, 24 or 360, if they span that but for a gap; or else the extent and one
/// mean gap.
inline constexpr double kPeriodOfPoints = -1;

/// What else is known about scattered points.
struct PointOptions {
  /// One for each point, or none: 1 / sigma, where sigma is the standard deviation of its errors.
  /// Only their ratios matter. A weight of 0 makes a point's values missing.
  std::span<const double> weights = {};
  /// One for each axis, or none; 0 for an axis that does not close. The spline's domain is then one
  /// period, and it is as smooth across the seam as elsewhere. That starts at 0 or at minus half
  /// the period if the points allow it, and else at the first of them. Later points are folded into
  /// it.
  std::vector<double> periods = {};
};

/// The bound holds at every point, whatever its weight. Within it, heavy points are followed more
/// closely.
Spline fit_scattered(std::span<const double> points, int dimensions, std::span<const double> values,
                     const FitOptions& options, const PointOptions& point_options);

/// Like fit_scattered, but with no bound: cross-validation chooses the smoothing and the mesh. Of
/// the options it takes `degree`, `max_levels`, `threads` and `progress`.
Estimate estimate_scattered(std::span<const double> points, int dimensions,
                            std::span<const double> values, const FitOptions& options = {},
                            const PointOptions& point_options = {});

/// Like the fit of an array, but with no bound: it takes out the noise, which may vary from place
/// to place, and lone spikes. Of the options it takes `degree`, `nodata`, `threads` and `progress`.
Estimate estimate_grid(const View& samples, const FitOptions& options = {});

/// What to tell a user if a spline within `max_error` of these points must follow their noise, and
/// otherwise nothing. It looks at a few thousand of them.
std::string noise_advice(std::span<const double> points, int dimensions,
                         std::span<const double> values, double max_error,
                         const PointOptions& point_options = {});

}  // namespace thb

#endif  // THB_ESTIMATE_HPP
