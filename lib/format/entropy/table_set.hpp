// The table of each context of a stream, and how they are described.
#pragma once

#include <optional>

#include "format/entropy/built_in_tables.hpp"
#include "format/entropy/plain_bits.hpp"

namespace thb::codec {

inline constexpr std::uint32_t kContexts = 64;
inline constexpr int kContextBits = 6;
inline constexpr int kShapeBits = 3;

/// A table of a stream's own. Token t has states in proportion to the square of level t.
using Levels = std::array<std::uint8_t, kTokens>;

void code_levels(PlainBits& stream, Levels& levels);

/// What a table is described against: in the first context, and then after the one before, as
/// contexts rise in quarter doublings, like the widths.
BuiltIn first_expected(std::size_t context);
BuiltIn after(BuiltIn previous);

struct TableSet {
  struct Table {
    BuiltIn built_in;  ///< Unless it has its own; then it is the one that was expected.
    std::optional<Levels> own;

    Shares own_shares() const;
  };

  Range used = {};  ///< The other contexts have no symbols.
  std::array<Table, kContexts> table = {};

  void code(PlainBits& stream);
};

}  // namespace thb::codec
