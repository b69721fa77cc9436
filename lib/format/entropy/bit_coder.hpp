// A binary range coder, and the adaptive probabilities that drive it.
//
// One class serves both directions, so each model is written once: every call takes the value to
// write, which a decoder ignores, and returns the value that the stream holds.
#pragma once

#include <thb/thb.hpp>

#include <algorithm>
#include <array>
#include <bit>

namespace thb::codec {

class BitCoder {
 public:
  static constexpr std::uint32_t kHalf = 1 << 15;

  /// An encoder.
  BitCoder() = default;

  /// A decoder. The stream counts as followed by zeros, so no input makes it fail.
  explicit BitCoder(ByteSpan stream) : decoding_(true), input_(stream) {
    for (int i = 0; i < 4; ++i) low_ = low_ << 8 | next_byte();
  }

  bool decoding() const { return decoding_; }

  /// `one` is the chance of a 1, in 65536ths, and not 0.
  bool code(bool bit, std::uint32_t one) {
    const auto split = static_cast<std::uint32_t>(std::uint64_t{range_} * (65536 - one) >> 16);
    if (decoding_) {
      bit = low_ >= split;
      low_ -= bit ? split : 0;
    } else {
      low_ += bit ? split : 0;
    }
    range_ = bit ? range_ - split : split;
    while (range_ < 1U << 24) shift();
    return bit;
  }

  /// The low `count` bits of `value`, highest first, at one bit each.
  std::uint64_t code_raw(std::uint64_t value, int count) {
    std::uint64_t coded = 0;
    while (count-- > 0) coded = coded << 1 | (code((value >> count & 1) != 0, kHalf) ? 1 : 0);
    return coded;
  }

  /// The encoder's stream, without the zeros that the decoder supplies.
  Bytes finish() {
    low_ = (low_ + 0xffffff) & ~std::uint64_t{0xffffff};
    shift();
    while (!output_.empty() && output_.back() == 0) output_.pop_back();
    return std::move(output_);
  }

 private:
  std::uint8_t next_byte() { return position_ < input_.size() ? input_[position_++] : 0; }

  void shift() {
    range_ <<= 8;
    if (decoding_) {
      low_ = (low_ << 8 | next_byte()) & 0xffffffff;
      return;
    }
    if (low_ >> 32 != 0) {
      for (auto byte = output_.rbegin(); ++*byte == 0;) ++byte;
    }
    output_.push_back(static_cast<std::uint8_t>(low_ >> 24));
    low_ = (low_ & 0xffffff) << 8;
  }

  bool decoding_ = false;
  std::uint64_t low_ = 0;  // In a decoder, the distance from the range's start to the stream.
  std::uint32_t range_ = 0xffffffff;
  ByteSpan input_;
  std::size_t position_ = 0;
  Bytes output_;
};

/// About log2(x) for x > 0: exact at powers of two and linear between them.
inline float rough_log2(float x) {
  return static_cast<float>((std::bit_cast<std::int32_t>(x) & INT32_MAX) - 0x3f800000) * 0x1p-23F;
}

/// The chance of a 1, in 65536ths, for log2 odds from -16 to 16 in steps of 1/64.
inline constexpr auto kChances = [] {
  constexpr double kStep = 1.0108892860517005;  // 2^(1/64)
  std::array<std::uint16_t, 2049> chances{};
  double odds = 1;
  for (int i = 0; i <= 1024; ++i, odds *= kStep) {
    const int rare = std::max(1, static_cast<int>(65536 / (1 + odds)));
    chances[1024 - i] = static_cast<std::uint16_t>(rare);
    chances[1024 + i] = static_cast<std::uint16_t>(65536 - rare);
  }
  return chances;
}();

/// Safe for NaN, which a damaged file can produce.
inline std::uint32_t chance_of(float log_odds) {
  return kChances[static_cast<int>(std::min(std::max(-16.0F, log_odds), 16.0F) * 64 + 1024.5F)];
}

/// What one context adds to the log odds of a decision. It learns by Newton steps: quickly at
/// first, then at a steady rate that follows drift.
struct Odds {
  float weight = 0;
  float evidence = 0;
};

/// Codes a decision whose log2 odds are `prior` plus the weights of its contexts, and trains them.
template <class... Contexts>
[[gnu::always_inline]] inline bool code_decision(BitCoder& coder, bool bit, float prior,
                                                 Contexts&... contexts) {
  constexpr float kDoubt = 1.0F * sizeof...(Contexts);
  constexpr float kEnough = 32.0F * sizeof...(Contexts);
  const std::uint32_t one = chance_of((prior + ... + contexts.weight));
  bit = coder.code(bit, one);
  const float chance = static_cast<float>(one) * 0x1p-16F;
  const float surprise = static_cast<float>(bit) - chance;
  const float variance = chance * (1 - chance);
  const auto train = [&](Odds& odds) {
    odds.evidence = std::min(odds.evidence + variance, kEnough);
    odds.weight += surprise / (odds.evidence + kDoubt);
  };
  (train(contexts), ...);
  return bit;
}

/// Any unsigned number: the count of its bits in unary, then the bits below the highest.
class NumberModel {
 public:
  std::uint64_t code(BitCoder& coder, std::uint64_t value) {
    const int width = std::bit_width(value);
    int bits = 0;
    while (bits < 64 && code_decision(coder, bits < width, 0, longer_[bits])) ++bits;
    return bits == 0 ? 0 : std::uint64_t{1} << (bits - 1) | coder.code_raw(value, bits - 1);
  }

  /// Through 0, -1, 1, -2 and so on.
  std::int64_t code_signed(BitCoder& coder, std::int64_t value) {
    const std::uint64_t folded = code(
        coder, static_cast<std::uint64_t>(value) << 1 ^ static_cast<std::uint64_t>(value >> 63));
    return static_cast<std::int64_t>(folded >> 1 ^ -(folded & 1));
  }

 private:
  std::array<Odds, 64> longer_ = {};
};

}  // namespace thb::codec
