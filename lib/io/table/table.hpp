// What a table holds beside its numbers. docs/tables.md specifies the stored form.
#pragma once

#include "io/records.hpp"

namespace thb::io {

inline constexpr std::size_t kMaxColumns = 1 << 16;
inline constexpr int kMaxDecimals = 30;

inline constexpr int kMaxRoundingDecimals = 300;

/// The bound of one column of numbers from text, and how its decoded values are rounded.
struct Rounding {
  double bound = 0;                  ///< It holds for the rounded values.
  bool pointwise = false;            ///< The bound is a share of each value.
  std::optional<int> decimals = {};  ///< Empty if nothing is rounded; -2 rounds to hundreds.
  std::optional<std::pair<double, double>> range = {};  ///< Rounding may not leave it.
  std::vector<double> exact = {};                       ///< Left as they are; ascending.
  bool reserved = false;  ///< No other value is rounded to one of `exact`.
  bool operator==(const Rounding&) const = default;
};

/// How a column writes the numbers of one sign and power of ten, from a row on.
struct Spelling {
  std::size_t row = 0;
  int magnitude = 0;
  std::optional<std::string> pattern = {};  ///< Empty for the column's usual way.
  bool operator==(const Spelling&) const = default;
};

/// The layout of a CSV or TSV file, and the columns that are kept as text. Names and cells are
/// spelled as in the file, with any quotes.
struct Table {
  struct Column {
    std::string name = {};
    bool exact = false;                    ///< Held in `cells`; the others are the array's columns.
    std::vector<std::string> cells = {};   ///< One for each row, if exact.
    int decimals = 0;                      ///< Numbers are padded to this many.
    std::string missing = {};              ///< How a missing number is spelled.
    std::vector<Spelling> spellings = {};  ///< By row. Only for numbers that are kept exactly.
    bool operator==(const Column&) const = default;
  };

  char delimiter = ',';
  bool decimal_comma = false;
  bool crlf = false;
  bool byte_order_mark = false;
  bool header = false;
  std::string above = {};  ///< Whole lines before the header, such as a title.
  std::string below = {};  ///< Whole lines between the header and the data, such as units.
  std::string after = {};  ///< Whole lines after the data, such as totals.
  std::vector<Column> columns = {};
  std::vector<Rounding> roundings = {};  ///< One for each channel of the array, or none.
  std::uint32_t periodic = 0;  ///< Of a fit to points: a bit for each axis that closes, x lowest.
  bool operator==(const Table&) const = default;
};

/// Adds the table's records, whose tags are 8 to 15.
void write_table_records(Records& records, const Table& table);

/// Does nothing for a tag that is not a table's.
void read_table_record(std::uint64_t tag, ByteReader& in, Table& table, std::uint64_t& budget);

}  // namespace thb::io
