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
  struct Rule {
    /// Byte 2 of state + bias counts the state's bits to write, and byte 3 the raw bits.
    std::uint32_t bias = 0;
    std::uint32_t escaped = 0;            ///< To add to the raw bits, if the table lacks the token.
    const std::uint16_t* next = nullptr;  ///< The next state, by the bits of this one that stay.
  };

  explicit EncodingTable(const Shares& shares);
  EncodingTable(const EncodingTable&) = delete;
  EncodingTable& operator=(const EncodingTable&) = delete;

  std::array<Rule, kTokens> rule;

 private:
  // The first half is unused: it lets a rule point a share before its states.
  std::array<std::uint16_t, 2 * kStates> next_;
};

}  // namespace thb::codec
