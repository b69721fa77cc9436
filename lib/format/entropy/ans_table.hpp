// Table-driven asymmetric numeral systems (Duda, 2013): the tables of the fast coder.
//
// A whole number is a token, which a table codes, and some raw bits: its sign, then the low bits of
// its magnitude. Tokens below 8 are the magnitude. Above that, four tokens share each power of two.
#pragma once

#include <array>
#include <bit>
#include <cstdint>

namespace thb::codec {

inline constexpr int kStateBits = 10;
inline constexpr std::uint32_t kStates = 1 << kStateBits;

inline constexpr int kMagnitudeBits = 21;
inline constexpr std::uint32_t kTokens = 80;
/// Stands for any token that a table lacks. All bits of the magnitude follow it.
inline constexpr std::uint32_t kEscape = kTokens;

/// The low bits of a magnitude that its token leaves open.
inline int open_bits(std::uint32_t token) {
  return token == kEscape ? kMagnitudeBits : token < 8 ? 0 : static_cast<int>(token / 4 - 1);
}

/// The bits above those.
inline std::uint32_t leading_bits(std::uint32_t token) {
  return token == kEscape ? 0 : token < 8 ? token : 4 + token % 4;
}

inline int raw_bits(std::uint32_t token) {
  return token == 0 ? 0 : 1 + open_bits(token);
}

inline std::uint32_t token_of(std::uint32_t magnitude) {
  const int open = static_cast<int>(std::bit_width(magnitude | 4)) - 3;
  return 4 * open + (magnitude >> open);
}

/// How many of the states each token has.
using Shares = std::array<std::uint16_t, kTokens + 1>;

/// Shares in proportion to `weights`, of which some are not 0. Each of those gets a state.
Shares shares_of(const std::array<std::uint64_t, kTokens + 1>& weights);

struct DecodingTable {
  // The fields of an entry. The lowest byte counts the bits that the next state reads.
  static constexpr int kAllBitsShift = 8;   ///< A byte: that count plus the raw bits.
  static constexpr int kLeadingShift = 16;  ///< Three bits: leading_bits.
  static constexpr int kBaseShift = 20;     ///< The next state, before its bits are added.

  explicit DecodingTable(const Shares& shares);

  std::array<std::uint32_t, kStates> entry;  ///< By state.
};

/// An encoder's states run from kStates to 2 kStates.
struct EncodingTable {
  // The fields of a rule. Added to a state, its low half gives the count of that state's bits to
  // write.
  static constexpr int kCountShift = 12;  ///< Four bits of that sum.
  static constexpr int kStartShift =
      16;  ///< 11 bits: plus the bits of the state that stay, kStates + an index of `next`.
  static constexpr int kRawCountShift = 27;

  explicit EncodingTable(const Shares& shares);

  std::array<std::uint32_t, kTokens>
      rule;  ///< That of the escape, for a token that the table lacks.
  std::array<std::uint16_t, kStates + 2> next = {};  ///< With room to read a word at each state.
};

}  // namespace thb::codec
