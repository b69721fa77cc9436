// The steps in which format 1's serial predictor counts its residuals.
#pragma once

#include "format/v1/corrections.hpp"

namespace thb::codec::v1 {

/// The values that a sample may take around its prediction, numbered from 0 at the nearest.
class SerialLattice {
 public:
  explicit SerialLattice(const ValueMap& map)
      : map_(map),
        low_(map.low()),
        high_(map.high()),
        counted_from_(map.kind == ValueMap::Kind::precise ? map.counted_from() : INFINITY) {}

  /// Clamps the prediction, and returns it.
  double centre_on(double prediction) {
    prediction = prediction >= low_ ? std::min(prediction, high_) : low_;
    counted_ = std::abs(prediction) >= counted_from_;
    step_ = map_.step;
    centre_ = map_.kind == ValueMap::Kind::whole ? (prediction + 0x1p52) - 0x1p52 : prediction;
    if (counted_) {
      const double sample = prediction * map_.unit;
      const double spacing = std::max(spacing_at(sample, map_.dtype) / map_.unit, 0x1p-900) *
                             static_cast<double>(std::int64_t{1} << map_.zero_bits);
      rank_ = rank_of(sample, map_.dtype) >> map_.zero_bits;
      ranks_ = 2 * static_cast<std::int64_t>(std::min(map_.step / 2 / spacing, 0x1p20)) + 1;
      step_ = spacing * static_cast<double>(ranks_);
    }
    return prediction;
  }

  double step() const { return step_; }
  double centre() const { return centre_; }

  double value(std::int64_t number) const {
    if (!counted_) return std::clamp(centre_ + step_ * static_cast<double>(number), low_, high_);
    const auto rank = static_cast<std::int64_t>(
        (static_cast<std::uint64_t>(number) * ranks_ + rank_) << map_.zero_bits);
    // Negative floats count downwards, so their zero bits are ones in the rank.
    const std::int64_t ones = rank < 0 ? (std::int64_t{1} << map_.zero_bits) - 1 : 0;
    const double working = sample_of_rank(rank | ones, map_.dtype) / map_.unit;
    return working >= low_ ? (working <= high_ ? working : high_) : low_;
  }

 private:
  const ValueMap& map_;
  double low_, high_, counted_from_;
  bool counted_ = false;
  double centre_ = 0;
  double step_ = 1;
  std::int64_t rank_ = 0;
  std::int64_t ranks_ = 1;  // In one step.
};

}  // namespace thb::codec::v1
