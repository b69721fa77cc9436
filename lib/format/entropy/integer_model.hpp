// The adaptive model of quantised values: a learnt estimate of the size, then binary decisions.
#pragma once

#include <cmath>

#include "format/entropy/bit_coder.hpp"

namespace thb::codec {

/// Four running sums, so that compilers vectorise it without changing a bit.
template <std::size_t kCount>
float ordered_dot(const std::array<float, kCount>& a, const std::array<float, kCount>& b) {
  static_assert(kCount % 4 == 0);
  std::array<float, 4> sums = {};
  for (std::size_t i = 0; i < kCount; i += 4) {
    for (std::size_t l = 0; l < 4; ++l) sums[l] += a[i + l] * b[i + l];
  }
  return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

/// Estimates a magnitude as a positive combination of non-negative indicators, by climbing the
/// likelihood of a geometric distribution.
class SizeEstimator {
 public:
  using Indicators = std::array<float, 16>;

  SizeEstimator() = default;
  explicit SizeEstimator(const Indicators& weights) : weights_(weights) {}

  float expected(const Indicators& indicators) const {
    return std::min(0x1p60F, ordered_dot(weights_, indicators) + 0x1p-12F);
  }

  void train(const Indicators& indicators, float expected, float actual) {
    const float miss = std::min((actual - expected) / (1 + expected), 4.0F);
    const float gain = rate_ * miss / expected;
    for (std::size_t i = 0; i < indicators.size(); ++i) {
      const float weight = weights_[i] + weights_[i] * (gain * (weights_[i] * indicators[i]));
      weights_[i] = std::min(std::max(weight, 0x1p-12F), 16.0F);
    }
    rate_ = std::max(rate_ * (1 - std::abs(miss) * 0x1p-10F), 0x1p-5F);
  }

 private:
  Indicators weights_ = {};
  float rate_ = 0.25F;
};

/// Predicts a sign by logistic regression on hints between -1 and 1.
class SignModel {
 public:
  using Hints = std::array<float, 12>;

  bool code(BitCoder& coder, bool negative, const Hints& hints) {
    const std::uint32_t one = chance_of(ordered_dot(weights_, hints));
    negative = coder.code(negative, one);
    const float step = (static_cast<float>(negative) - static_cast<float>(one) * 0x1p-16F) * rate_;
    for (std::size_t i = 0; i < hints.size(); ++i) weights_[i] += step * hints[i];
    rate_ = std::max(rate_ - rate_ * rate_ * 0x1p-5F, 0x1p-6F);
    return negative;
  }

 private:
  Hints weights_ = {};
  float rate_ = 0.25F;
};

/// Codes magnitudes around an expected size, refined by two small contexts.
class MagnitudeModel {
 public:
  static constexpr unsigned kContexts = 64;

  std::uint64_t code(BitCoder& coder, std::uint64_t magnitude, float expected, unsigned first,
                     unsigned second) {
    // Large values are split so that the unary part stays short.
    const float size = rough_log2(expected);
    const int shift = std::max(static_cast<int>(size), 0);
    const float prior = size - static_cast<float>(shift);
    const int level = std::clamp(static_cast<int>(2 * size + 20), 0, kLevels - 1);
    const int regime = std::min(shift, 2);

    const std::uint64_t high = magnitude >> shift;
    std::uint64_t coded = 0;
    for (; coded < kUnary; ++coded) {
      const std::size_t bin = std::min<std::size_t>(coded, kBins - 1);
      if (!code_decision(coder, high > coded, prior + (coded == 0 ? 0.5F : 0.0F),
                         by_regime_[regime][coded], by_level_[level][bin], by_first_[first][bin],
                         by_second_[second][bin])) {
        break;
      }
    }
    if (coded == kUnary) coded += escape_.code(coder, high - kUnary);
    if (shift == 0) return coded;
    const bool top = code_decision(coder, (magnitude >> (shift - 1) & 1) != 0, 0,
                                   top_bit_[regime - 1][std::min<std::size_t>(coded, kBins - 1)]);
    return (coded << 1 | (top ? 1 : 0)) << (shift - 1) | coder.code_raw(magnitude, shift - 1);
  }

 private:
  static constexpr std::size_t kUnary = 16;
  static constexpr std::size_t kBins = 4;
  static constexpr int kLevels = 36;
  using Bins = std::array<Odds, kBins>;

  std::array<std::array<Odds, kUnary>, 3> by_regime_ = {};
  std::array<Bins, kLevels> by_level_ = {};
  std::array<Bins, kContexts> by_first_ = {};
  std::array<Bins, kContexts> by_second_ = {};
  std::array<Bins, 2> top_bit_ = {};
  NumberModel escape_;
};

/// 0 to 7: how `value` compares with `expected`, with 0 for none at all.
inline unsigned relative_class(float value, float expected) {
  if (value == 0) return 0;
  return static_cast<unsigned>(
      std::clamp(1.5F * (rough_log2(value) - rough_log2(expected)) + 4.5F, 1.0F, 7.0F));
}

inline std::uint64_t magnitude_of(std::int64_t value) {
  return value < 0 ? -static_cast<std::uint64_t>(value) : static_cast<std::uint64_t>(value);
}

inline std::int64_t with_sign(std::uint64_t magnitude, bool negative) {
  return static_cast<std::int64_t>(negative ? -magnitude : magnitude);
}

}  // namespace thb::codec
