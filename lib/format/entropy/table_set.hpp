// The table of each context of a stream: how an encoder chooses them, and how they are described.
#pragma once

#include <optional>

#include "format/entropy/built_in_tables.hpp"
#include "format/entropy/plain_bits.hpp"

namespace thb::codec {

inline constexpr std::uint32_t kContexts = 64;

/// How often each token occurs in one context. A power of two lets a symbol's low bits index all.
using TokenCounts = std::array<std::uint32_t, std::bit_ceil(kTokens)>;

/// A table of a stream's own. Token t has states in proportion to the square of level t.
using Levels = std::array<std::uint8_t, kTokens>;

struct TableSet {
  struct Table {
    BuiltIn built_in;  ///< Unless it has its own; then it is the one that was expected.
    std::optional<Levels> own;

    Shares own_shares() const;
  };

  Range used = {};  ///< The other contexts have no symbols.
  std::array<Table, kContexts> table = {};
  double bits = 0;  ///< What an encoder expects the description and the symbols to take.

  /// `counts` has an entry for each context. An estimate need not be `thorough`.
  static TableSet choose(std::span<const TokenCounts> counts, bool thorough);

  void code(PlainBits& stream);
};

}  // namespace thb::codec
