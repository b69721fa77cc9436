#include "io/axes/time_column.hpp"

#include <thb/samples.hpp>

#include <fmt/core.h>

#include <cmath>
#include <ctime>

#include "io/formats.hpp"
#include "io/restore.hpp"
#include "io/table/numbers.hpp"
#include "io/table/sheet.hpp"
#include "io/table/text.hpp"

namespace thb::io {
namespace {

// Its fault is set if the rows are not in order. `other` takes the month first, or the decimal mark
// that the measurements do not have.
Coordinate read_times(const Table& table, const Table::Column& column, bool dates, bool other) {
  const std::string name = cell_text(column.name);
  Coordinate times{name.empty() ? "time" : name, dates ? "seconds since 1970-01-01" : ""};
  if (!dates && names_a_time(times.name)) times.kind = Axis::Kind::time;
  const DateOrder order = other ? DateOrder::month_first : DateOrder::day_first;
  const char decimal = table.decimal_comma != other ? ',' : '.';
  times.positions.reserve(column.cells.size());
  for (const std::string& cell : column.cells) {
    const std::string_view text = bare(cell);
    times.positions.push_back(
        (dates ? parse_time(text, order) : parse_number(text, decimal)).value_or(NAN));
  }
  const Axis axis = axis_of(times, column.cells.size(), 1);
  times.fault = axis.fault;
  times.origin = axis.origin;
  times.step = axis.step;
  if (axis.uneven.empty()) times.positions = {};
  return times;
}

// Of the two ways to read a column, usually only one leaves its rows in order.
Coordinate times_of(const Table& table, const Table::Column& column, bool dates) {
  Coordinate times = read_times(table, column, dates, false);
  if (times.fault.empty() && (!dates || parse_time(bare(column.cells[0])))) return times;
  Coordinate other = read_times(table, column, dates, true);
  if (!other.fault.empty()) return times;
  if (!times.fault.empty()) return other;
  if (times.origin != other.origin || times.step != other.step) {
    times.fault = "the dates of the axis " + io::quoted(times.name) +
                  " could have the day or the month first";
  }
  return times;
}

// As in ISO 8601, in UTC, and as finely as any of them needs.
std::vector<std::string> spell_dates(std::span<const double> times) {
  const auto all_whole = [&](double unit) {
    return std::ranges::all_of(times, [&](double time) {
      return std::llround(1e3 * time) % std::llround(1e3 * unit) == 0;
    });
  };
  const bool days = all_whole(86400);
  const bool whole = all_whole(1);
  std::vector<std::string> cells;
  for (const double time : times) {
    const double rounded = std::round(1e3 * time) / 1e3;
    const auto seconds = static_cast<std::time_t>(std::floor(rounded));
    std::tm parts = {};
    std::array<char, 32> text = {};
    std::strftime(text.data(), text.size(), days ? "%F" : "%FT%T", gmtime_r(&seconds, &parts));
    const auto thousandths = std::lround(1e3 * (rounded - std::floor(rounded)));
    cells.push_back(whole ? text.data() : fmt::format("{}.{:03}", text.data(), thousandths));
  }
  return cells;
}

std::vector<std::string> spell_times(const Table& table, const Axis& axis,
                                     std::span<const double> times) {
  if (axis.epoch) return spell_dates(times);
  std::vector<std::string> cells;
  for (const double time : times) {
    std::string cell = fmt::format("{:.15g}", std::abs(time) <= axis.slack ? 0 : time);
    if (table.decimal_comma) std::ranges::replace(cell, '.', ',');
    cells.push_back(quote(cell, table.delimiter));
  }
  return cells;
}

}  // namespace

std::optional<TimeColumn> time_column(const Table& table, std::size_t rows) {
  for (std::size_t place = 0; place < table.columns.size() && rows > 1; ++place) {
    const Table::Column& column = table.columns[place];
    if (column.cells.size() != rows) continue;
    const std::string_view first = bare(column.cells[0]);
    const bool dates = is_timestamp(first);
    if (dates || (is_number(first) && (place == 0 || names_a_time(column.name)))) {
      return TimeColumn{place, times_of(table, column, dates)};
    }
  }
  return {};
}

void follow_with_time(Dataset& dataset, std::size_t rows,
                      const std::function<std::vector<double>(const Axis&)>& new_times,
                      const std::function<void()>& follow) {
  Table& table = dataset.metadata.table;
  const std::optional<TimeColumn> time = time_column(table, rows);
  if (!time || !time->coordinate.fault.empty()) return follow();

  const auto place = table.columns.begin() + static_cast<std::ptrdiff_t>(time->place);
  const auto measured_before =
      std::count_if(table.columns.begin(), place, [](const auto& column) { return !column.exact; });
  const Axis axis = axis_of(time->coordinate, rows);
  Table::Column times{place->name, true, spell_times(table, axis, new_times(axis))};
  table.columns.erase(place);
  table.below.clear();
  follow();
  if (table.columns.empty()) return;
  table.columns.insert(table.columns.begin() + std::min(measured_before, std::ssize(table.columns)),
                       std::move(times));
}

void follow_with_time(Dataset& dataset, std::span<const std::size_t> whole,
                      std::span<const Range> region) {
  const std::vector<std::size_t>& shape = dataset.array.shape;
  const auto follow = [&] { follow_region(dataset, whole, region); };
  if (region.empty() || shape.size() != whole.size() || shape[0] == length(region[0]))
    return follow();
  const AxisMap rows = axis_maps(whole, region, shape)[0];
  follow_with_time(
      dataset, whole[0], [&](const Axis& axis) { return positions_along(axis, rows); }, follow);
}

}  // namespace thb::io
