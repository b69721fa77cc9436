#include "format/correct/copy_coder.hpp"

#include <cmath>

namespace thb::codec {

std::optional<double> CopyCoder::code(BitCoder& coder, const Sample& sample, double wanted) {
  constexpr float kCommon = 0.25;
  const double* value = sample.place;
  const auto likeness = [&](std::ptrdiff_t a, std::ptrdiff_t b) {
    return value[a] == value[b] ? 0U : std::abs(value[a] - value[b]) <= step_ ? 1U : 2U;
  };
  const unsigned along = 3 * likeness(way_.n, way_.nw) + likeness(-1, way_.ww);
  const unsigned down = 3 * likeness(-1, way_.nw) + likeness(way_.n, way_.nn);
  const bool north = down < along;
  const unsigned pattern = std::min(along, down), kind = pattern + (north ? kPatterns : 0);
  source_ = value[north ? way_.n : -1];
  const auto away = static_cast<float>(std::abs(source_ - sample.prediction) / step_);
  share_ = sample.expected > 1 || away > 1.5F ? &shares_[kind] : nullptr;
  if (share_ == nullptr || *share_ < kCommon) return {};

  const auto distance = static_cast<int>(
      std::clamp(1.5F * rough_log2((away + 0.25F) / (sample.expected + 0.25F)) + 4, 0.0F, 9.0F));
  const auto size = static_cast<int>(std::clamp(rough_log2(sample.expected) + 2, 0.0F, 7.0F));
  const unsigned further = north ? likeness(way_.ww, way_.nww) : likeness(way_.nn, way_.nnw);
  const bool copied = code_decision(
      coder, std::abs(wanted - source_) <= step_ / 2, rough_log2(*share_ / (1.01F - *share_)),
      by_kind_[kind][further], by_distance_[distance][size], by_outcomes_[pattern][outcomes_ % 8]);
  outcomes_ = 2 * outcomes_ + (copied ? 1 : 0);
  if (!copied) return {};
  learn(source_);
  return source_;
}

void CopyCoder::learn(double value) {
  constexpr float kRate = 0x1p-5F;
  constexpr float kHardly = 0x1p-10F;  // Keeps denormals away.
  if (share_ != nullptr)
    *share_ += kRate * ((std::abs(value - source_) <= step_ / 2 ? 1 : kHardly) - *share_);
}

}  // namespace thb::codec
