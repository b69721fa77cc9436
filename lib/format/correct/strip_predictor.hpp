// Weighted least squares over the recent neighbourhood, refitted as decoding goes (after Meyer and
// Tischer's Glicbawls, 2001). Moments are kept for each strip of columns.
#pragma once

#include <bit>

#include "base/grid.hpp"
#include "format/correct/least_squares.hpp"

namespace thb::codec {

/// The moments and weights of every strip of columns. A line is one strip, visited again and again.
class StripPredictor {
 public:
  static constexpr std::size_t kStrip = 16;

  /// The weights are solved at every `period`-th visit to a strip. The moments of the whole plane
  /// then count by `plane_share`.
  StripPredictor(std::size_t features, const Extent& extent, std::size_t period, double plane_share)
      : features_(features),
        width_(width_for(features)),
        line_(extent[1] == 1),
        strips_(line_ ? 1 : ceil_div(extent[0], kStrip)),
        period_(period),
        plane_share_(plane_share),
        moments_((strips_ + 3) * width_ * width_),
        weights_(strips_ * width_),
        plane_weights_(width_),
        visits_(strips_) {}

  std::size_t width() const { return width_; }

  const double* weights(std::size_t strip) {
    strip %= strips_;
    double* weights = &weights_[strip * width_];
    const std::size_t visit = visits_[strip]++;
    if (visit < 2 || (visit + strip) % period_ == 0) {
      const std::array<WeightedMoments, 4> parts = {{{moments(strip + 1), 1},
                                                     {moments(strips_ + 2), plane_share_},
                                                     {moments(strip), 0.5},
                                                     {moments(strip + 2), 0.5}}};
      solve_moments(std::span(parts).first(line_ ? 2 : 4), features_, 0.5, weights);
    }
    return weights;
  }

  /// Those of the whole plane. Call it once for each piece.
  const double* plane_weights() {
    constexpr std::size_t kPeriod = 64;
    if (std::has_single_bit(++pieces_) || pieces_ % kPeriod == 0) {
      const WeightedMoments all{moments(strips_ + 2), 1};
      solve_moments({&all, 1}, features_, 0.5, plane_weights_.data());
    }
    return plane_weights_.data();
  }

  void learn(std::size_t strip, const double* rows, std::size_t count) {
    add_moments(moments(strip % strips_ + 1), width_, line_ ? 0.9375 : 0.875, rows, count);
    // A share of the rows also goes to the moments of the whole plane.
    if (++runs_ % 7 == 0 || runs_ < 32)
      add_moments(moments(strips_ + 2), width_, 1 - 0x1p-8, rows, count);
  }

 private:
  double* moments(std::size_t index) { return &moments_[index * width_ * width_]; }

  std::size_t features_, width_;
  bool line_;
  std::size_t strips_, period_;
  double plane_share_;
  std::vector<double> moments_;  // An empty strip, the strips, another empty one, the whole plane.
  std::vector<double> weights_, plane_weights_;
  std::vector<std::size_t> visits_;
  std::size_t runs_ = 0, pieces_ = 0;
};

}  // namespace thb::codec
