// Reading a signal from CSV or TSV. Its measurements form the array; the rest is kept as text.
#include <thb/samples.hpp>

#include <algorithm>
#include <charconv>
#include <chrono>
#include <cmath>
#include <utility>

#include "io/formats.hpp"
#include "io/table/numbers.hpp"
#include "io/table/sheet.hpp"
#include "io/table/spelling.hpp"
#include "io/table/text.hpp"

namespace thb::io {
namespace {

// A table without a header and with more columns than this is a 2-D grid, not channels of a signal.
constexpr std::size_t kMaxUnnamedChannels = 8;

// The least Unix time that a column is taken for without a name that says so: 1973.
constexpr double kEarliestEpoch = 1e8;

// A double may not hold it.
bool is_long_integer(std::string_view cell) {
  constexpr std::size_t kSafeDigits = 15;
  if (cell.starts_with('-') || cell.starts_with('+')) cell.remove_prefix(1);
  return cell.size() > kSafeDigits && std::ranges::all_of(cell, is_digit);
}

// Codes such as "007", and long integers, would not come back as written.
bool is_code(std::string_view cell) {
  return is_long_integer(cell) ||
         (cell.size() > 1 && cell[0] == '0' && std::ranges::all_of(cell, is_digit));
}

// Such as 20240331.
bool is_date(double value) {
  if (!(value >= 1800'00'00 && value < 2200'00'00) || value != std::floor(value)) return false;
  const auto digits = static_cast<int>(value);
  return (std::chrono::year(digits / 10000) / (digits / 100 % 100) / (digits % 100)).ok();
}

// Whether a first column is a clock or a counter, whatever its name. It may have gaps.
bool is_clock(const std::vector<double>& values, bool named) {
  std::vector<double> known = values;
  std::erase_if(known, [](double value) { return std::isnan(value); });
  if (known.size() < 3 || !(known.front() < known.back()) || !std::ranges::is_sorted(known))
    return false;
  if (known.front() >= kEarliestEpoch) return true;
  std::vector<double> steps;
  double sum = 0;
  for (std::size_t i = 1; i < values.size(); ++i) {
    const double step = values[i] - values[i - 1];
    if (!std::isnan(step)) sum += steps.emplace_back(step);
  }
  const double mean = sum / static_cast<double>(std::max<std::size_t>(steps.size(), 1));
  return named && mean > 0 && std::ranges::all_of(steps, [&](double step) {
           return std::abs(step - mean) <= 0.1 * mean;
         });
}

// The columns that the bound may apply to, going by their names and the user's choice.
std::vector<bool> candidate_columns(const Sheet& sheet, const TableOptions& options) {
  std::vector<bool> wanted;
  for (const Table::Column& column : sheet.table.columns) {
    const std::string name = lower_case(bare(column.name));
    wanted.push_back(!names_a_time(column.name) && name != "id" && !name.ends_with("_id"));
  }
  for (const std::string& name : options.exact) {
    std::size_t column = 0;
    while (column < sheet.columns() && name != cell_text(sheet.table.columns[column].name))
      ++column;
    for (std::size_t i = 0; i < sheet.columns() && column == sheet.columns(); ++i) {
      if (name == std::to_string(i + 1)) column = i;
    }
    if (column < sheet.columns()) wanted[column] = false;
  }
  return wanted;
}

bool holds_measurements(const Sheet& sheet, std::size_t column, const Numbers& numbers) {
  if (numbers.numbers == 0 || !numbers.mostly_numbers()) return false;
  for (std::size_t row = 0; row < sheet.rows() && sheet.columns() > 1; ++row) {
    if (is_code(bare(sheet.cell(row, column)))) return false;
  }
  const auto dates = static_cast<std::size_t>(std::ranges::count_if(numbers.values, is_date));
  if (sheet.columns() > 1 && dates == numbers.numbers) return false;
  if (numbers.words == 0) return true;
  refuse_word(
      sheet, column, numbers,
      "; correct it, or keep the column as text with --exact " + std::to_string(column + 1));
}

// Notes how the column usually spells its numbers. Returns whether all are written as 32-bit
// integers.
bool learn_spelling(const Sheet& sheet, std::size_t column, const Numbers& numbers,
                    Table::Column& spelling) {
  std::size_t fewest = kMaxDecimals;
  bool integers = true;
  for (std::size_t row = sheet.rows(); row-- > 0;) {
    const std::string_view cell = bare(sheet.cell(row, column));
    const double value = numbers.values[row];
    const std::size_t mark = cell.find(numbers.decimal);
    integers = integers && mark == cell.npos && as_sample(value, Dtype::i32) && cell != "-0";
    if (std::isnan(value)) spelling.missing = cell;
    if (!std::isfinite(value)) continue;
    // Beside "0.0", "2e-06" says nothing of the padding.
    if (cell.find_first_of("eED") != cell.npos) continue;
    const bool fixed = mark != cell.npos && is_digit(cell.back());
    fewest = std::min(fewest, fixed ? cell.size() - mark - 1 : 0);
  }
  spelling.decimals = fewest < kMaxDecimals ? static_cast<int>(fewest) : 0;
  return integers;
}

// A single column needs no axis of its own.
Array make_columns(Dtype dtype, std::size_t rows, std::size_t columns, bool channels,
                   const ReadOptions& options) {
  std::vector<std::size_t> shape = {rows};
  if (columns > 1) shape.push_back(columns);
  checked_size(dtype, shape, options);
  return make_array(dtype, shape, channels && columns > 1);
}

Array interleave(const std::vector<const Numbers*>& columns, Dtype dtype, bool channels,
                 const ReadOptions& options) {
  const std::size_t rows = columns[0]->values.size();
  Array array = make_columns(dtype, rows, columns.size(), channels, options);
  const auto fill = [&]<class T>(T* out) {
    for (std::size_t row = 0; row < rows; ++row) {
      for (const Numbers* column : columns) *out++ = static_cast<T>(column->values[row]);
    }
  };
  if (dtype == Dtype::i32) {
    fill(reinterpret_cast<std::int32_t*>(array.data.data()));
  } else {
    fill(reinterpret_cast<double*>(array.data.data()));
  }
  return array;
}

template <class Integer>
std::optional<Array> as_wide_integers(const Sheet& sheet, const std::vector<std::size_t>& columns,
                                      Dtype dtype, const ReadOptions& options) {
  Array array = make_columns(dtype, sheet.rows(), columns.size(), /*channels=*/true, options);
  auto* out = reinterpret_cast<Integer*>(array.data.data());
  for (std::size_t row = 0; row < sheet.rows(); ++row) {
    for (const std::size_t column : columns) {
      const std::string_view cell = bare(sheet.cell(row, column));
      const auto [end, error] = std::from_chars(cell.begin(), cell.end(), *out++);
      if (error != std::errc() || end != cell.end()) return {};
    }
  }
  return array;
}

// Beside other measurements, long integers are kept as text. On their own they are the samples.
std::optional<Array> read_long_integers(const Sheet& sheet, const std::vector<bool>& candidates,
                                        const ReadOptions& options, std::vector<bool>& measured,
                                        std::vector<std::string>& notes) {
  if (sheet.columns() > 1 && std::count(measured.begin(), measured.end(), true) > 0) return {};
  std::vector<std::size_t> columns;
  for (std::size_t column = 0; column < sheet.columns(); ++column) {
    for (std::size_t row = 0; candidates[column] && row < sheet.rows(); ++row) {
      if (!is_long_integer(bare(sheet.cell(row, column)))) continue;
      columns.push_back(column);
      break;
    }
  }
  if (columns.empty()) return {};
  std::optional<Array> array = as_wide_integers<std::int64_t>(sheet, columns, Dtype::i64, options);
  if (!array) array = as_wide_integers<std::uint64_t>(sheet, columns, Dtype::u64, options);
  if (array) {
    for (const std::size_t column : columns) measured[column] = true;
  } else if (measured[columns[0]]) {
    notes.emplace_back("integers of more than 15 digits are rounded to doubles");
  }
  return array;
}

void learn_other_spellings(const Sheet& sheet, const Array& array, std::size_t channels,
                           Table& table) {
  std::size_t channel = 0;
  for (std::size_t place = 0; place < sheet.columns(); ++place) {
    Table::Column& column = table.columns[place];
    if (column.exact) continue;
    Speller speller(table, column, array, channel++, channels);
    for (std::size_t row = 0; row < sheet.rows(); ++row) {
      if (auto change = speller.learn(sheet.cell(row, place)))
        column.spellings.push_back(std::move(*change));
    }
  }
}

}  // namespace

Dataset read_csv(Bytes file, const ReadOptions& options) {
  const Sheet sheet = read_sheet(std::move(file), options.table, /*empty_rows=*/true);
  const std::vector<bool> candidates = candidate_columns(sheet, options.table);
  std::vector<bool> measured = candidates;
  const std::vector<Numbers> numbers = read_numbers(sheet, measured, options.table);
  for (std::size_t column = 0; column < sheet.columns(); ++column) {
    measured[column] = measured[column] && holds_measurements(sheet, column, numbers[column]);
  }
  Dataset dataset{.metadata = {.table = sheet.table}, .notes = sheet.notes, .from_text = true};
  std::optional<Array> wide =
      read_long_integers(sheet, candidates, options, measured, dataset.notes);
  const auto count = static_cast<std::size_t>(std::count(measured.begin(), measured.end(), true));
  if (count == 0) refuse("the table has only time and text columns, and no measurements");
  const bool grid = !sheet.table.header && count > kMaxUnnamedChannels;
  if (count > 1 && !grid && !wide && is_clock(numbers[0].values, sheet.table.header))
    measured[0] = false;

  Table& table = dataset.metadata.table;
  std::vector<const Numbers*> columns;
  bool integers = true;
  for (std::size_t column = 0; column < sheet.columns(); ++column) {
    Table::Column& kept = table.columns[column];
    kept.exact = !measured[column];
    if (kept.exact) {
      for (std::size_t row = 0; row < sheet.rows(); ++row) {
        kept.cells.emplace_back(sheet.cell(row, column));
      }
    } else {
      columns.push_back(&numbers[column]);
      integers &= learn_spelling(sheet, column, numbers[column], kept);
      table.decimal_comma |= numbers[column].decimal == ',';
    }
  }
  if (table.delimiter == '\n') table.delimiter = table.decimal_comma ? ';' : ',';
  dataset.array = wide ? std::move(*wide)
                       : interleave(columns, integers ? Dtype::i32 : Dtype::f64, !grid, options);
  learn_other_spellings(sheet, dataset.array, columns.size(), table);
  const auto full = [&](const Numbers* column) { return column->numbers == sheet.rows(); };
  if (std::ranges::all_of(columns, full) &&
      std::ranges::count(table.columns, Table::Column{}) == std::ssize(table.columns)) {
    table.columns.clear();  // They would cost bytes and say nothing.
  }
  return dataset;
}

}  // namespace thb::io
