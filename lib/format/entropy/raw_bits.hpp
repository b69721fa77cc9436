// Bits that are stored as they are, lowest first, in bytes that run backwards. A stream can then
// hold them at its end with no length.
#pragma once

#include <cstdint>
#include <cstring>

namespace thb::codec {

/// A cursor, small enough to stay in registers. It touches the eight bytes before its place, so
/// its owner must keep room there.
struct RawBits {
  static constexpr std::uint64_t kMostAtOnce = 56;

  std::uint8_t* end = nullptr;  ///< Just past the first byte.
  std::uint64_t position = 0;   ///< In bits.
  std::uint64_t pending = 0;    ///< What a writer has of the byte at `position`.

  std::size_t bytes() const { return (position + 7) / 8; }

  /// The low `count` bits of `value`.
  void write(std::uint64_t value, std::uint64_t count) {
    const std::uint64_t skipped = position % 8;
    pending |= (value & ((std::uint64_t{1} << count) - 1)) << skipped;
    const std::uint64_t word = __builtin_bswap64(pending);
    std::memcpy(end - position / 8 - sizeof word, &word, sizeof word);
    pending >>= (skipped + count) & 56;
    position += count;
  }

  std::uint64_t read(std::uint64_t count) {
    std::uint64_t word = 0;
    std::memcpy(&word, end - position / 8 - sizeof word, sizeof word);
    word = __builtin_bswap64(word) >> position % 8;
    position += count;
    return word & ((std::uint64_t{1} << count) - 1);
  }
};

}  // namespace thb::codec
