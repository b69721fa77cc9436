// A family of tables that files name by number, so that a small stream need not describe its own.
#pragma once

#include "format/entropy/ans_table.hpp"

namespace thb::codec {

struct BuiltIn {
  static constexpr int kShapes = 8;   ///< From a bell to a spike with long tails.
  static constexpr int kWidths = 80;  ///< Four for each doubling.

  int shape = 0;
  int width = 0;

  bool operator==(const BuiltIn&) const = default;

  /// Each has the escape token.
  Shares shares() const;

  // These are built on first use, and kept.
  const DecodingTable& decoding() const;
  const EncodingTable& encoding() const;
};

}  // namespace thb::codec
