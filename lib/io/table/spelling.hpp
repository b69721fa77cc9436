// How the numbers of a table are printed, so that an exact cell comes back as it was typed.
#pragma once

#include <map>

#include "io/dataset.hpp"

namespace thb::io {

/// Gives the cells of one measured column in turn, as they stand in the table's own file.
class Speller {
 public:
  /// All three must outlive it. `channel` is the column's place among the array's `channels`.
  Speller(const Table& table, const Table::Column& column, const Array& array, std::size_t channel,
          std::size_t channels);

  std::string next();

  /// In place of next(): what the column must record to give `cell` for this row, if anything.
  std::optional<Spelling> learn(std::string_view cell);

 private:
  double value() const;
  std::string plain() const;
  std::string spelled() const;

  const Table& table_;
  const Table::Column& column_;
  const Array& array_;
  std::size_t channel_;
  std::size_t channels_;
  std::size_t row_ = 0;
  std::size_t spellings_taken_ = 0;
  std::map<int, std::optional<std::string>> patterns_;  // By magnitude.
};

/// For samples that are no longer those that were typed.
void forget_spellings(Table& table);

/// For an array that has lost the rows before `first`.
void shift_spellings(Table& table, std::size_t first);

/// Takes the marked channels out of a table's array, and keeps their columns as text.
void keep_as_text(Dataset& dataset, const std::vector<bool>& marked);

}  // namespace thb::io
