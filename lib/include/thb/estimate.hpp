// Estimating the surface behind noisy points. The conventions of thb.hpp hold.
#ifndef THB_ESTIMATE_HPP
#define THB_ESTIMATE_HPP

#include <thb/thb.hpp>

namespace thb {

/// The surface behind noisy points, and what was learnt about each channel of their values.
struct Estimate {
  struct Channel {
    double noise = 0;  ///< Its standard deviation.
    /// The RMS difference from a new measurement among the points, which includes the noise.
    double expected_error = 0;
    std::vector<std::size_t> outliers = {};  ///< The points that were weighed down, ascending.
  };

  Spline spline;
  std::vector<Channel> channels = {};
};

/// Like fit_scattered, but with no bound: cross-validation chooses the smoothing and the mesh. Of
/// the options it takes `degree`, `max_levels`, `threads` and `progress`.
Estimate estimate_scattered(std::span<const double> points, int dimensions,
                            std::span<const double> values, const FitOptions& options = {});

}  // namespace thb

#endif  // THB_ESTIMATE_HPP
