// Shrinking one axis of an array without aliasing.
#pragma once

#include <thb/thb.hpp>

namespace thb::render {

/// A Lanczos filter of three lobes, corrected so that straight lines stay straight up to the ends.
class LowPass {
 public:
  /// How far it reads to either side, in steps.
  static constexpr double kReach = 3;

  /// From `samples` at 0, 1, ... to `positions` among them, which lie `step` > 1 apart.
  LowPass(std::size_t samples, std::span<const double> positions, double step);

  /// One result, as a weighted sum of the samples from `first` on.
  struct Taps {
    double position;
    std::size_t first;
    std::vector<double> weights;
  };

  std::span<const Taps> taps() const { return taps_; }

  /// From [outer][samples][inner] to [outer][positions][inner]. A result is NaN just where the
  /// nearest sample is.
  std::vector<double> apply(std::span<const double> values, std::size_t inner, int threads) const;

 private:
  Taps taps_at(double position) const;
  double mean_near(double position, const double* values, std::size_t stride) const;

  std::size_t samples_;
  double step_;
  std::vector<Taps> taps_;
};

/// From [outer][samples][inner] to [outer][taps][inner].
std::vector<double> weighted_sums(std::span<const LowPass::Taps> taps,
                                  std::span<const double> values, std::size_t samples,
                                  std::size_t inner, int threads);

}  // namespace thb::render
