// Reading the columns of a sheet as numbers, and settling their decimal mark.
#include <algorithm>
#include <array>
#include <cmath>

#include "io/formats.hpp"
#include "io/table/numbers.hpp"
#include "io/table/sheet.hpp"
#include "io/table/text.hpp"

namespace thb::io {
namespace {

// The first row that shows each thing about a column's decimal mark.
struct DecimalMarks {
  std::optional<std::size_t> point;     // "1.5"
  std::optional<std::size_t> comma;     // "1,5"
  std::optional<std::size_t> doubtful;  // "1.500" or "1,500"
  bool whole = false;                   // "15"
};

DecimalMarks find_marks(const Sheet& sheet, std::size_t column) {
  DecimalMarks seen;
  std::size_t words = 0;
  std::size_t filled = 0;
  for (std::size_t row = 0; row < sheet.rows(); ++row) {
    const std::string_view cell = bare(sheet.cell(row, column));
    if (is_missing(cell)) continue;
    ++filled;
    const bool has_point = cell.find('.') != cell.npos;
    const bool has_comma = cell.find(',') != cell.npos;
    if (seen.point && !has_comma) continue;
    const bool as_point = parse_number(cell, '.').has_value();
    const bool as_comma = has_point || has_comma ? parse_number(cell, ',').has_value() : as_point;
    if (!as_point && !as_comma) {
      ++words;
    } else if (!has_point && !has_comma) {
      seen.whole = true;
    } else if (as_point && as_comma) {
      if (!seen.doubtful) seen.doubtful = row;
    } else if (as_point ? has_point : has_comma) {
      auto& first = as_point ? seen.point : seen.comma;
      if (!first) first = row;
    }
  }
  return 2 * words > filled ? DecimalMarks{} : seen;
}

// `usual` is the mark of the file's other columns, or 0.
char choose_decimal(const Sheet& sheet, std::size_t column, const DecimalMarks& seen, char usual) {
  const auto shown = [&](std::size_t row) { return quoted(bare(sheet.cell(row, column))); };
  if (seen.point && seen.comma) {
    const auto [first, second] = std::minmax(*seen.point, *seen.comma);
    refuse_line(sheet.lines[second], shown(second) + " in " + sheet.label(column) +
                                         " has another decimal mark than " + shown(first) +
                                         " on line " + std::to_string(sheet.lines[first]));
  }
  if (seen.point || seen.comma) return seen.point ? '.' : ',';
  if (usual != 0) return usual;
  if (!seen.doubtful) return '.';
  // Semicolons are the sign of a decimal comma. A point is a decimal point elsewhere, and also
  // between semicolons unless whole numbers beside it make it look like "999" and "1.000".
  const bool semicolons = sheet.table.delimiter == ';';
  const bool comma = sheet.cell(*seen.doubtful, column).find(',') != std::string_view::npos;
  if (comma && semicolons) return ',';
  if (!comma && !(semicolons && seen.whole)) return '.';
  refuse_line(sheet.lines[*seen.doubtful],
              shown(*seen.doubtful) + " in " + sheet.label(column) +
                  " could have decimals or thousands; give --decimal . or --decimal ,");
}

Numbers read_column(const Sheet& sheet, std::size_t column, char decimal) {
  Numbers numbers;
  numbers.decimal = decimal;
  numbers.values.assign(sheet.rows(), NAN);
  for (std::size_t row = 0; row < sheet.rows(); ++row) {
    const std::string_view cell = bare(sheet.cell(row, column));
    if (is_missing(cell)) continue;
    if (const auto value = parse_number(cell, decimal)) {
      numbers.values[row] = *value;
      ++numbers.numbers;
    } else {
      if (numbers.words++ == 0) numbers.first_word = row;
      numbers.errors += is_error_cell(cell) ? 1 : 0;
    }
  }
  return numbers;
}

// Splits "elapsedTime (s)" into "elapsed", "time" and "s".
std::vector<std::string> words_of(std::string_view name) {
  std::vector<std::string> words(1);
  bool after_lower = false;
  for (const char c : name) {
    const bool upper = c >= 'A' && c <= 'Z';
    const bool lower = (c >= 'a' && c <= 'z') || static_cast<unsigned char>(c) >= 0x80;
    if (!words.back().empty() && (upper ? after_lower : !lower)) words.emplace_back();
    if (upper || lower) words.back() += lower_case({&c, 1});
    after_lower = lower;
  }
  if (words.back().empty()) words.pop_back();
  return words;
}

}  // namespace

std::vector<Numbers> read_numbers(const Sheet& sheet, const std::vector<bool>& wanted,
                                  const TableOptions& options) {
  std::vector<DecimalMarks> marks(sheet.columns());
  bool points = false;
  bool commas = false;
  for (std::size_t column = 0; column < sheet.columns() && options.decimal == 0; ++column) {
    marks[column] = find_marks(sheet, column);
    points |= marks[column].point.has_value();
    commas |= marks[column].comma.has_value();
  }
  const char usual = points == commas ? options.decimal : points ? '.' : ',';
  std::vector<Numbers> columns(sheet.columns());
  for (std::size_t column = 0; column < sheet.columns(); ++column) {
    if (!wanted[column]) continue;
    columns[column] =
        read_column(sheet, column, choose_decimal(sheet, column, marks[column], usual));
  }
  return columns;
}

void refuse_word(const Sheet& sheet, std::size_t column, const Numbers& numbers,
                 const std::string& advice) {
  const std::string_view cell = bare(sheet.cell(numbers.first_word, column));
  refuse_line(
      sheet.lines[numbers.first_word],
      quoted(cell) + " in " + sheet.label(column) +
          (is_error_cell(cell) ? " is a spreadsheet's error, not a number" : " is not a number") +
          advice);
}

bool names_a_time(std::string_view name) {
  constexpr std::array<std::string_view, 25> kAnywhere = {
      "time",  "times",   "timestamp", "date",  "datetime", "epoch", "unixtime",
      "utc",   "elapsed", "stamp",     "zeit",  "uhrzeit",  "datum", "zeitstempel",
      "temps", "heure",   "fecha",     "hora",  "tiempo",   "tijd",  "mjd",
      "jd",    "doy",     "millis",    "micros"};
  // These are also units, as in "speed (m per second)", so they count only as the first word.
  constexpr std::array<std::string_view, 19> kFirst = {
      "ts",   "year",  "years",  "month",        "week",        "day",     "days",
      "hour", "hours", "minute", "minutes",      "second",      "seconds", "sec",
      "secs", "ms",    "msec",   "milliseconds", "microseconds"};
  const std::vector<std::string> words = words_of(name);
  if (words.empty()) return false;
  const auto among = [](const auto& list, std::string_view word) {
    return std::ranges::count(list, word) > 0;
  };
  // "t" and "T (s)" are times. "T", "T (K)" and "t2m" are more likely temperatures.
  if (words[0] == "t") {
    constexpr std::array<std::string_view, 5> kUnits = {"s", "us", "ns", "min", "h"};
    if (words.size() == 1) return bare(name) == "t";
    if (among(kUnits, words[1]) || among(kFirst, words[1])) return true;
  }
  return among(kFirst, words[0]) || words.back() == "at" ||
         std::ranges::any_of(words,
                             [&](const std::string& word) { return among(kAnywhere, word); });
}

std::vector<bool> position_columns(const Table& table) {
  constexpr std::array<std::string_view, 17> kWords = {"lat",
                                                       "lats",
                                                       "latitude",
                                                       "lon",
                                                       "lons",
                                                       "lng",
                                                       "longitude",
                                                       "easting",
                                                       "eastings",
                                                       "northing",
                                                       "northings",
                                                       "rechtswert",
                                                       "hochwert",
                                                       "decimallatitude",
                                                       "decimallongitude",
                                                       "xcoord",
                                                       "ycoord"};
  std::vector<std::vector<std::string>> names;
  bool latitude = false;
  for (const Table::Column& column : table.columns) {
    latitude |= std::ranges::count(names.emplace_back(words_of(column.name)), "lat") > 0;
  }
  const auto is_position = [&](const std::string& word) {
    return std::ranges::count(kWords, word) > 0 || (latitude && word == "long");
  };
  std::vector<bool> positions;
  positions.reserve(names.size());
  for (const auto& words : names) positions.push_back(std::ranges::any_of(words, is_position));
  return positions;
}

}  // namespace thb::io
