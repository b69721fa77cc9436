// A CSV or TSV file cut into cells, with its delimiter, header and decimal mark worked out.
#pragma once

#include "io/dataset.hpp"

namespace thb::io {

/// `cells` point into `text`, so a sheet can be moved but not copied.
struct Sheet {
  std::unique_ptr<const Bytes> text;
  Table table;                          ///< Its columns have only their names.
  std::vector<std::string_view> cells;  ///< The data rows, one after another.
  std::vector<std::size_t> lines;       ///< The line of each data row.
  std::vector<std::string> notes;

  std::size_t rows() const { return lines.size(); }
  std::size_t columns() const { return table.columns.size(); }
  std::string_view cell(std::size_t row, std::size_t column) const {
    return cells[row * columns() + column];
  }

  /// "column 'name'", or "column 3" if it has no name.
  std::string label(std::size_t column) const;
};

/// Refuses a file that is not text, has no numbers, or has rows of different lengths. A row of
/// only delimiters among the data is skipped, unless with `empty_rows`.
Sheet read_sheet(Bytes file, const TableOptions& options, bool empty_rows = false);

/// One column read as numbers.
struct Numbers {
  std::vector<double> values;  ///< NaN where a cell is missing or is not a number.
  std::size_t numbers = 0;     ///< How many cells are numbers,
  std::size_t words = 0;       ///< and how many are neither numbers nor missing.
  std::size_t first_word = 0;  ///< The row of the first of those.
  std::size_t errors = 0;      ///< How many of those are a spreadsheet's errors.
  char decimal = '.';

  bool mostly_numbers() const { return numbers + errors >= words; }
};

/// Reads the columns that `wanted` marks; the others are left empty. Refuses a column whose
/// decimal mark is ambiguous.
std::vector<Numbers> read_numbers(const Sheet& sheet, const std::vector<bool>& wanted,
                                  const TableOptions& options);

/// Refuses the first cell of a column that is not a number, with `advice` after the cause.
[[noreturn]] void refuse_word(const Sheet& sheet, std::size_t column, const Numbers& numbers,
                              const std::string& advice);

/// Whether a header cell names a time or a date, as "Time (s)" and "created_at" do.
bool names_a_time(std::string_view name);

/// Which of a table's columns are named as positions on a map, as "lat" and "Easting (m)" are.
std::vector<bool> position_columns(const Table& table);

}  // namespace thb::io
