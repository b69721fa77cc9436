// A family of tables that files name by number, so that a small stream need not describe its own.
#pragma once

#include <atomic>
#include <memory>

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

  /// What is made of the shares, on first use.
  template <class Table>
  const Table& kept() const {
    static std::array<std::atomic<const Table*>, std::size_t{kShapes} * kWidths> tables;
    auto& slot = tables[shape * kWidths + width];
    const Table* table = slot.load(std::memory_order_acquire);
    if (table != nullptr) return *table;
    auto made = std::make_unique<const Table>(shares());
    return slot.compare_exchange_strong(table, made.get(), std::memory_order_acq_rel)
               ? *made.release()
               : *table;
  }
};

}  // namespace thb::codec
