#include "io/table/points.hpp"

#include <algorithm>
#include <cmath>

#include "io/formats.hpp"
#include "io/table/numbers.hpp"
#include "io/table/point_names.hpp"
#include "io/table/text.hpp"

namespace thb::io {
namespace {

constexpr const char* kChoose = "choose with --coordinates and --values";

// A date such as 13/1/2024 settles it for its whole column.
DateOrder date_order_of(const Sheet& sheet, std::size_t column) {
  std::optional<std::size_t> doubtful;
  for (std::size_t row = 0; row < sheet.rows(); ++row) {
    const std::string_view cell = bare(sheet.cell(row, column));
    const std::optional<double> day_first = parse_time(cell, DateOrder::day_first);
    const std::optional<double> month_first = parse_time(cell, DateOrder::month_first);
    if (day_first == month_first) continue;
    if (!day_first || !month_first)
      return day_first ? DateOrder::day_first : DateOrder::month_first;
    if (!doubtful) doubtful = row;
  }
  if (!doubtful) return DateOrder::day_first;
  refuse_line(sheet.lines[*doubtful], quoted(bare(sheet.cell(*doubtful, column))) + " in " +
                                          sheet.label(column) +
                                          " could have the day or the month first, and no other "
                                          "row settles it; write it as in 2024-03-31");
}

Points read_coordinates(const Sheet& sheet, const Columns& axes,
                        const std::vector<Numbers>& numbers) {
  Points points{
      .dimensions = static_cast<int>(axes.size()), .lines = sheet.lines, .notes = sheet.notes};
  std::vector<DateOrder> orders(sheet.columns());
  for (const std::size_t column : axes) {
    points.columns.coordinates.push_back(name_or_number(sheet, column));
    points.dates.push_back(numbers[column].numbers == 0);
    if (points.dates.back()) orders[column] = date_order_of(sheet, column);
  }
  points.coordinates.reserve(sheet.rows() * axes.size());
  for (std::size_t row = 0; row < sheet.rows(); ++row) {
    for (const std::size_t column : axes) {
      const std::string_view cell = bare(sheet.cell(row, column));
      const bool dates = numbers[column].numbers == 0;
      const double value =
          dates ? parse_time(cell, orders[column]).value_or(NAN) : numbers[column].values[row];
      if (cell.empty()) {
        refuse_line(sheet.lines[row],
                    sheet.label(column) + " is empty, and a point needs every coordinate");
      }
      if (dates && std::isnan(value) && is_timestamp(cell)) {
        refuse_line(sheet.lines[row],
                    quoted(cell) + " in " + sheet.label(column) +
                        " has day and month in another order than an earlier row");
      }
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

bool is_whole(const Numbers& numbers) {
  return std::ranges::none_of(numbers.values, [](double x) { return x > std::floor(x); });
}

// Settles which columns of a sheet are coordinates, and which are values.
struct Roles {
  const Sheet& sheet;
  const std::vector<Numbers>& numbers;
  Columns axes;
  Columns channels;
  Columns weights;
  std::vector<std::string> notes = {};

  void settle() {
    Columns taken = channels;
    taken.insert(taken.end(), weights.begin(), weights.end());
    const bool chosen = !axes.empty() || !channels.empty();
    if (axes.empty()) axes = plain_axes(sheet, taken);
    // Beside x, y and z or a time, every column of numbers is a value, whatever its name.
    const bool skip_labels = axes.empty();
    if (axes.empty()) axes = map_axes(sheet, taken);
    if (axes.empty()) return settle_by_order(unused(true));
    if (channels.empty()) channels = unused(skip_labels);
    if (!chosen && is_signal_named_x()) std::swap(axes, channels);
    if (!channels.empty()) return;
    if (axes.size() == 1 || skip_labels) {
      refuse("the point file has no column of values" + (notes.empty() ? "" : "; " + notes.back()));
    }
    channels.push_back(axes.back());
    axes.pop_back();
  }

  // As in "time,x".
  bool is_signal_named_x() const {
    return axes.size() == 1 && channels.size() == 1 && channels[0] < axes[0] &&
           names_a_time(sheet.table.columns[channels[0]].name) &&
           !names_a_time(sheet.table.columns[axes[0]].name);
  }

  // The columns of numbers that have no role yet.
  Columns unused(bool skip_labels) {
    Columns columns;
    for (std::size_t column = 0; column < sheet.columns(); ++column) {
      const auto among = [&](const Columns& role) { return std::ranges::count(role, column) > 0; };
      if (among(axes) || among(channels) || among(weights)) continue;
      // pandas writes its row numbers in a first column without a name.
      const bool index =
          column == 0 && sheet.table.header && bare(sheet.table.columns[0].name).empty();
      const Numbers& read = numbers[column];
      const std::string left_out = sheet.label(column) + " holds no values, and is left out";
      if (index || (skip_labels && names_a_label(sheet, column)) ||
          read.numbers + read.words == 0) {
        notes.push_back(left_out);
      } else if (read.numbers == 0 || !read.mostly_numbers()) {
        notes.push_back(left_out + ": " + quoted(bare(sheet.cell(read.first_word, column))) +
                        " on line " + std::to_string(sheet.lines[read.first_word]) +
                        " is not a number");
      } else {
        columns.push_back(column);
      }
    }
    return columns;
  }

  // With no names to go by, coordinates come first. A scanner adds its whole numbers after x y z.
  void settle_by_order(Columns columns) {
    if (sheet.table.header && columns.size() + channels.size() > 3) {
      refuse(std::string("the header does not tell which columns are coordinates; ") + kChoose);
    }
    if (columns.size() > 4 ||
        (columns.size() == 4 && is_whole(numbers[columns[3]]) && !is_whole(numbers[columns[2]]))) {
      notes.push_back("the columns after " + sheet.label(columns[2]) + " are left out; " + kChoose);
      columns.resize(channels.empty() ? 3 : 2);
    }
    if (channels.empty() && !columns.empty()) {
      channels.push_back(columns.back());
      columns.pop_back();
    }
    if (columns.empty()) refuse("a point file needs a column of coordinates and one of values");
    columns.resize(std::min<std::size_t>(columns.size(), 3));
    axes = std::move(columns);
  }
};

std::vector<bool> flags_of(const Sheet& sheet, const Columns& columns) {
  std::vector<bool> flags(sheet.columns());
  for (const std::size_t column : columns) flags[column] = true;
  return flags;
}

std::vector<std::string> joined(const PointColumns& columns) {
  std::vector<std::string> names = columns.coordinates;
  names.insert(names.end(), columns.values.begin(), columns.values.end());
  names.insert(names.end(), columns.weights.begin(), columns.weights.end());
  return names;
}

// The columns of a fit. Where it had only numbers, they say nothing about a file with names.
Columns find_fitted(const Sheet& sheet, const std::vector<std::string>& names) {
  const bool numbered = std::ranges::all_of(names, is_number);
  return numbered && sheet.table.header ? Columns{} : find_columns(sheet, names);
}

}  // namespace

Points parse_scattered(Bytes file, const TableOptions& options, PointColumns chosen,
                       const PointColumns& fitted) {
  const Sheet sheet = read_sheet(std::move(file), options);
  if (joined(chosen).empty() && !fitted.coordinates.empty() &&
      !find_fitted(sheet, joined(fitted)).empty()) {
    chosen = fitted;
  }
  const Columns given = require_columns(sheet, joined(chosen));
  const auto first_value = given.begin() + std::ssize(chosen.coordinates);
  const auto first_weight = first_value + std::ssize(chosen.values);
  const bool complete = !chosen.coordinates.empty() && !chosen.values.empty();
  const std::vector<Numbers> numbers = read_numbers(
      sheet, complete ? flags_of(sheet, given) : std::vector<bool>(sheet.columns(), true), options);
  Roles roles{sheet,
              numbers,
              {given.begin(), first_value},
              {first_value, first_weight},
              {first_weight, given.end()}};
  roles.settle();
  if (roles.axes.size() < chosen.coordinates.size()) refuse("no column is left for the values");

  Points points = read_coordinates(sheet, roles.axes, numbers);
  points.notes.insert(points.notes.end(), roles.notes.begin(), roles.notes.end());
  for (const std::size_t column : roles.channels) {
    if (numbers[column].words > 0) refuse_word(sheet, column, numbers[column], "");
    points.columns.values.push_back(name_or_number(sheet, column));
  }
  for (const std::size_t column : roles.weights) {
    if (numbers[column].words > 0) refuse_word(sheet, column, numbers[column], "");
    points.weights = numbers[column].values;
  }
  points.values.reserve(sheet.rows() * roles.channels.size());
  for (std::size_t row = 0; row < sheet.rows(); ++row) {
    for (const std::size_t column : roles.channels) {
      const double value = numbers[column].values[row];
      if (std::isinf(value)) refuse_line(sheet.lines[row], sheet.label(column) + " is infinite");
      points.values.push_back(value);
    }
  }
  return points;
}

Points parse_positions(Bytes file, int dimensions, const TableOptions& options,
                       const PointColumns& fitted) {
  const Sheet sheet = read_sheet(std::move(file), options);
  const auto count = static_cast<std::size_t>(dimensions);
  const bool named = fitted.coordinates.size() == count;
  const bool bare_numbers = !sheet.table.header && sheet.columns() == count;
  Columns axes = named && !bare_numbers ? find_fitted(sheet, fitted.coordinates) : Columns{};
  if (axes.empty()) {
    // A time that was fitted as a value is no coordinate.
    std::vector<std::string> times = fitted.values;
    std::erase_if(times, std::not_fn(names_a_time));
    axes = plain_axes(sheet, find_columns(sheet, times));
  }
  if (axes.size() < count && count == 2) {
    if (Columns found = map_axes(sheet, {}); !found.empty()) axes = std::move(found);
  }
  if (bare_numbers || (axes.size() < count && !sheet.table.header && sheet.columns() > count)) {
    axes = {0, 1, 2};
  }
  if (axes.size() < count) {
    const std::string axis(1, "xyz"[axes.size()]);
    const std::string own = named ? fitted.coordinates[axes.size()] : axis;
    refuse("the spline is " + std::to_string(count) + "-D, but the header names no column " + axis +
           (lower_case(own) == axis || is_number(own) ? "" : " or " + io::quoted(own)));
  }
  axes.resize(count);
  Points points =
      read_coordinates(sheet, axes, read_numbers(sheet, flags_of(sheet, axes), options));
  if (!sheet.table.header || are_plain_axes(sheet, axes)) {
    for (std::size_t a = 0; a < count; ++a) points.columns.coordinates[a].assign(1, "xyz"[a]);
  }
  return points;
}

Points parse_grid_positions(Bytes file, const GridNames& names, const TableOptions& options) {
  const Sheet sheet = read_sheet(std::move(file), options);
  const std::size_t count = names.axes.size();
  Columns usual = names.strict ? Columns{} : plain_axes(sheet, {});
  if (!names.strict && usual.size() < count) usual = map_axes(sheet, {});
  Columns axes;
  std::vector<std::string> found;
  for (std::size_t a = 0; a < count; ++a) {
    const std::string letter(1, "xyzw"[a]);
    Columns column;
    for (const std::string& name : names.axes[a]) {
      if (column.empty()) column = find_columns(sheet, {name});
    }
    found.push_back(column.empty() ? letter : name_or_number(sheet, column[0]));
    if (column.empty()) column = find_columns(sheet, {letter});
    if (column.empty() && !sheet.table.header && sheet.columns() >= count) column = {a};
    if (column.empty() && a < usual.size()) column = {usual[a]};
    if (column.empty()) {
      const bool own = !names.axes[a].empty();
      refuse("the array is " + std::to_string(count) + "-D, but the header names no column " +
             (own ? quoted(names.axes[a][0]) + ", nor " : "") + letter + " for its indices" +
             (own ? ""
                  : "; " + (names.remark.empty() ? "that axis has no coordinate" : names.remark)));
    }
    axes.push_back(column[0]);
  }
  Points points =
      read_coordinates(sheet, axes, read_numbers(sheet, flags_of(sheet, axes), options));
  points.columns.coordinates = std::move(found);
  return points;
}

// A coordinate is a column of text without cells.
Table table_of(const PointColumns& columns) {
  Table table{.header = true};
  for (const std::string& name : joined(columns)) {
    table.columns.push_back({quote(name, ','), table.columns.size() < columns.coordinates.size()});
  }
  return table;
}

PointColumns columns_of(const Table& table) {
  PointColumns columns;
  for (const Table::Column& column : table.columns) {
    if (!column.cells.empty()) continue;
    (column.exact ? columns.coordinates : columns.values).push_back(cell_text(column.name));
  }
  return columns;
}

}  // namespace thb::io
