// Numbers as people write them in text files.
#pragma once

#include <thb/nodata.hpp>
#include <thb/thb.hpp>

#include <string_view>

namespace thb::io {

/// A cell without the spaces and quotes around it.
std::string_view bare(std::string_view cell);

/// What a cell says: without the spaces around it, and with its quotes undone.
std::string cell_text(std::string_view cell);

/// ASCII letters in lower case.
std::string lower_case(std::string_view text);

/// Whether a bare cell is empty, or says that there is no value, as "NA" does.
bool is_missing(std::string_view cell);

/// Whether a bare cell is a spreadsheet's report of a failed formula, such as "#DIV/0!".
bool is_error_cell(std::string_view cell);

/// Reads a whole bare cell with `decimal` as its decimal mark. Thousands may be grouped with the
/// other mark, a space or an apostrophe.
std::optional<double> parse_number(std::string_view cell, char decimal);

/// Whether a bare cell is a number with either decimal mark.
inline bool is_number(std::string_view cell) {
  return parse_number(cell, '.') || parse_number(cell, ',');
}

/// Of dates such as 01.03.2024 and 3/1/2024.
enum class DateOrder { unknown, day_first, month_first };

/// Seconds since 1970 in UTC, for a month, or a date with an optional time and offset. The date is
/// as in ISO 8601, has the month's English name, or is in the given order.
std::optional<double> parse_time(std::string_view cell, DateOrder order = DateOrder::unknown);

/// Whether a bare cell is a time in either order.
inline bool is_timestamp(std::string_view cell) {
  return parse_time(cell, DateOrder::day_first) || parse_time(cell, DateOrder::month_first);
}

/// The shortest text that reads back as `value`. Only very large and small values get an exponent.
std::string format_number(double value);

using thb::as_sample;

}  // namespace thb::io
