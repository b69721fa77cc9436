#include "time_column.hpp"

#include <thb/samples.hpp>

#include <fmt/core.h>

#include <cmath>
#include <ctime>

#include "io/formats.hpp"
#include "io/restore.hpp"
#include "io/table/numbers.hpp"
#include "io/table/sheet.hpp"
#include "io/table/text.hpp"

namespace thb::cli {
namespace {

// `other` takes the month first, or the decimal mark that the measurements do not have.
Axis read_times(const io::Table& table, const io::Table::Column& column, bool dates, bool other) {
  const std::string name = io::cell_text(column.name);
  Axis axis = named_axis({0, static_cast<double>(column.cells.size() - 1)},
                         name.empty() ? "time" : name, "");
  if (dates) {
    axis.kind = Axis::Kind::time;
    axis.epoch = 0;
  }
  const io::DateOrder order = other ? io::DateOrder::month_first : io::DateOrder::day_first;
  const char decimal = table.decimal_comma != other ? ',' : '.';
  std::vector<double> positions;
  positions.reserve(column.cells.size());
  for (const std::string& cell : column.cells) {
    const std::string_view text = io::bare(cell);
    positions.push_back(
        (dates ? io::parse_time(text, order) : io::parse_number(text, decimal)).value_or(NAN));
  }
  place_at(axis, std::move(positions), 0);
  return axis;
}

// Of the two ways to read a column, usually only one leaves its rows in order.
Axis axis_of(const io::Table& table, const io::Table::Column& column, bool dates) {
  Axis axis = read_times(table, column, dates, false);
  if (axis.fault.empty() && (!dates || io::parse_time(io::bare(column.cells[0])))) return axis;
  Axis other = read_times(table, column, dates, true);
  if (!other.fault.empty()) return axis;
  if (!axis.fault.empty()) return other;
  if (axis.origin != other.origin || axis.step != other.step) {
    axis.fault =
        "the dates of the axis " + io::quoted(axis.name) + " could have the day or the month first";
  }
  return axis;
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

std::vector<std::string> spell_times(const io::Table& table, const Axis& axis, Range rows,
                                     std::size_t count) {
  const double step = static_cast<double>(length(rows) - 1) / static_cast<double>(count - 1);
  std::vector<double> times(count);
  for (std::size_t i = 0; i < count; ++i) {
    const double index = static_cast<double>(rows.begin) + step * static_cast<double>(i);
    times[i] = position_at(axis, std::min(index, axis.domain.hi)).value;
  }
  if (axis.epoch) return spell_dates(times);
  std::vector<std::string> cells;
  for (const double time : times) {
    std::string cell = fmt::format("{:.15g}", std::abs(time) <= axis.slack ? 0 : time);
    if (table.decimal_comma) std::ranges::replace(cell, '.', ',');
    cells.push_back(io::quote(cell, table.delimiter));
  }
  return cells;
}

}  // namespace

std::optional<TimeColumn> time_column(const io::Table& table, std::size_t rows) {
  for (std::size_t place = 0; place < table.columns.size() && rows > 1; ++place) {
    const io::Table::Column& column = table.columns[place];
    if (column.cells.size() != rows) continue;
    const std::string_view first = io::bare(column.cells[0]);
    const bool dates = io::is_timestamp(first);
    if (dates || (io::is_number(first) && (place == 0 || io::names_a_time(column.name)))) {
      return TimeColumn{place, axis_of(table, column, dates)};
    }
  }
  return {};
}

void follow_with_time(io::Dataset& dataset, std::span<const std::size_t> whole,
                      std::span<const Range> region) {
  io::Table& table = dataset.metadata.table;
  const std::vector<std::size_t>& shape = dataset.array.shape;
  const bool resampled = !region.empty() && shape.size() == whole.size() && shape[0] > 1 &&
                         shape[0] != length(region[0]);
  const std::optional<TimeColumn> time = resampled ? time_column(table, whole[0]) : std::nullopt;
  if (!time || !time->axis.fault.empty()) return io::follow_region(dataset, whole, region);

  const auto place = table.columns.begin() + static_cast<std::ptrdiff_t>(time->place);
  const auto measured_before =
      std::count_if(table.columns.begin(), place, [](const auto& column) { return !column.exact; });
  io::Table::Column times{place->name, true, spell_times(table, time->axis, region[0], shape[0])};
  table.columns.erase(place);
  table.below.clear();
  io::follow_region(dataset, whole, region);
  if (table.columns.empty()) return;
  table.columns.insert(table.columns.begin() + std::min(measured_before, std::ssize(table.columns)),
                       std::move(times));
}

}  // namespace thb::cli
