// Bits that are stored as they are, lowest first.
#pragma once

#include <thb/bytes.hpp>

namespace thb::codec {

/// Like BitCoder it serves both directions: a decoder ignores the values that it is given.
class PlainBits {
 public:
  static constexpr int kMostAtOnce = 56;

  /// An encoder.
  PlainBits() = default;

  /// A decoder. The stream counts as followed by zeros.
  explicit PlainBits(ByteSpan stream) : decoding_(true), input_(stream) {}

  /// The low `count` bits of `value`.
  std::uint64_t code(std::uint64_t value, int count) {
    const std::uint64_t mask = (std::uint64_t{1} << count) - 1;
    const std::size_t byte = position_ / 8;
    const std::size_t skipped = position_ % 8;
    position_ += count;
    if (decoding_) return word_at(byte) >> skipped & mask;
    if (byte + 8 > output_.size()) output_.resize(2 * byte + 64);
    pending_ |= (value & mask) << skipped;
    std::memcpy(&output_[byte], &pending_, 8);
    pending_ >>= 8 * (position_ / 8 - byte);
    return value & mask;
  }

  /// An Exp-Golomb code, for numbers below 2^31.
  std::uint32_t code_number(std::uint32_t value) {
    const int wanted = static_cast<int>(std::bit_width(value + 1)) - 1;
    int bits = 0;
    while (code(bits == wanted ? 1 : 0, 1) == 0)
      require_intact(++bits < 31, "a number is too long");
    return static_cast<std::uint32_t>(code(value + 1, bits)) + (1U << bits) - 1;
  }

  /// Through 0, -1, 1, -2 and so on.
  int code_signed(int value) {
    const std::uint32_t folded = code_number(value < 0 ? -2 * value - 1 : 2 * value);
    return static_cast<int>(folded >> 1 ^ -(folded & 1));
  }

  /// The bytes written or read so far.
  std::size_t size() const { return (position_ + 7) / 8; }
  ByteSpan written() const { return {output_.data(), size()}; }

 private:
  std::uint64_t word_at(std::size_t byte) const {
    std::uint64_t word = 0;
    if (byte + 8 <= input_.size()) [[likely]] {
      std::memcpy(&word, &input_[byte], 8);
    } else if (byte < input_.size()) {
      std::memcpy(&word, &input_[byte], input_.size() - byte);
    }
    return word;
  }

  bool decoding_ = false;
  std::size_t position_ = 0;
  ByteSpan input_;
  Bytes output_;
  std::uint64_t pending_ = 0;
};

}  // namespace thb::codec
