#include "io/table/points.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "io/formats.hpp"
#include "io/table/numbers.hpp"
#include "io/table/sheet.hpp"
#include "io/table/text.hpp"

namespace thb::io {
namespace {

constexpr std::array<const char*, 3> kAxisNames = {"x", "y", "z"};

// "X", "# x" and "x (m)" all name x.
std::string plain_name(std::string_view cell) {
  cell = bare(cell);
  cell.remove_prefix(std::min(cell.find_first_not_of("#/"), cell.size()));
  return lower_case(bare(cell.substr(0, cell.find_first_of("(["))));
}

// The columns of x, y and z, as far as the header names them.
std::vector<std::size_t> find_axes(const Sheet& sheet) {
  std::array<std::optional<std::size_t>, 3> found;
  std::optional<std::size_t> time;
  for (std::size_t column = 0; column < sheet.columns(); ++column) {
    const std::string& name = sheet.table.columns[column].name;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      if (plain_name(name) != kAxisNames[axis]) continue;
      if (found[axis]) refuse(std::string("the header names two columns ") + kAxisNames[axis]);
      found[axis] = column;
    }
    if (!time && (names_a_time(name) || parse_time(bare(sheet.cell(0, column))))) time = column;
  }
  if (!found[0] && time) return {*time};
  std::vector<std::size_t> axes;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    if (!found[axis]) continue;
    if (axes.size() < axis) {
      refuse(std::string("the header names a column ") + kAxisNames[axis] + ", but no column " +
             kAxisNames[axes.size()]);
    }
    axes.push_back(*found[axis]);
  }
  return axes;
}

Points read_coordinates(const Sheet& sheet, const std::vector<std::size_t>& axes,
                        const std::vector<Numbers>& numbers) {
  Points points{
      .dimensions = static_cast<int>(axes.size()), .lines = sheet.lines, .notes = sheet.notes};
  points.coordinates.reserve(sheet.rows() * axes.size());
  for (std::size_t row = 0; row < sheet.rows(); ++row) {
    for (const std::size_t column : axes) {
      const std::string_view cell = bare(sheet.cell(row, column));
      const bool dates = numbers[column].numbers == 0;
      const double value = dates ? parse_time(cell).value_or(NAN) : numbers[column].values[row];
      if (!std::isfinite(value)) {
        refuse_line(sheet.lines[row], quoted(cell) + " in " + sheet.label(column) +
                                          " is not a finite number" +
                                          (dates ? " or a date such as 2024-03-31 12:00:00" : ""));
      }
      points.coordinates.push_back(value);
    }
  }
  return points;
}

}  // namespace

Points parse_scattered(Bytes file, const TableOptions& options) {
  const Sheet sheet = read_sheet(std::move(file), options);
  std::vector<std::size_t> axes = find_axes(sheet);
  if (axes.empty()) refuse("a point file needs a header that names its columns x, y and z");
  const std::vector<Numbers> numbers =
      read_numbers(sheet, std::vector<bool>(sheet.columns(), true), options);

  std::vector<std::size_t> channels;
  std::vector<std::string> notes;
  for (std::size_t column = 0; column < sheet.columns(); ++column) {
    const Numbers& values = numbers[column];
    if (std::ranges::count(axes, column) > 0) continue;
    // pandas writes its row numbers in a first column without a name.
    const bool index =
        column == 0 && sheet.table.header && bare(sheet.table.columns[0].name).empty();
    if (values.numbers == 0 || !values.mostly_numbers() || index) {
      notes.push_back(sheet.label(column) + " holds no values, and is left out");
      continue;
    }
    if (values.words > 0) refuse_word(sheet, column, values, "");
    channels.push_back(column);
  }
  if (channels.empty()) {
    if (axes.size() == 1) refuse("the point file has no column of values");
    channels.push_back(axes.back());
    axes.pop_back();
    notes.push_back(sheet.label(channels[0]) + " is taken as the value, since there is no other");
    if (numbers[channels[0]].words > 0) refuse_word(sheet, channels[0], numbers[channels[0]], "");
  }

  Points points = read_coordinates(sheet, axes, numbers);
  points.notes.insert(points.notes.end(), notes.begin(), notes.end());
  for (const std::size_t column : channels) {
    points.names.emplace_back(bare(unquote(sheet.table.columns[column].name)));
  }
  points.values.reserve(sheet.rows() * channels.size());
  for (std::size_t row = 0; row < sheet.rows(); ++row) {
    for (const std::size_t column : channels) {
      const double value = numbers[column].values[row];
      if (std::isinf(value)) refuse_line(sheet.lines[row], sheet.label(column) + " is infinite");
      points.values.push_back(value);
    }
  }
  return points;
}

Points parse_positions(Bytes file, int dimensions, const TableOptions& options) {
  const Sheet sheet = read_sheet(std::move(file), options);
  const auto count = static_cast<std::size_t>(dimensions);
  std::vector<std::size_t> axes = find_axes(sheet);
  if (!sheet.table.header && sheet.columns() == count) axes = {0, 1, 2};
  if (axes.size() < count) {
    refuse("the spline is " + std::to_string(count) + "-D, but the header names no column " +
           kAxisNames.at(axes.size()));
  }
  axes.resize(count);
  std::vector<bool> wanted(sheet.columns());
  for (const std::size_t column : axes) wanted[column] = true;
  return read_coordinates(sheet, axes, read_numbers(sheet, wanted, options));
}

}  // namespace thb::io
