// thb eval
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "field.hpp"
#include "files.hpp"
#include "io/formats.hpp"
#include "io/table/numbers.hpp"
#include "io/table/points.hpp"
#include "io/table/text.hpp"
#include "report.hpp"

namespace thb::cli {
namespace {

constexpr std::size_t kBatchValues = 1 << 20;

// The field at some points, laid out as by Spline::evaluate.
struct Results {
  std::vector<double> values;
  std::vector<double> gradients;
  std::vector<double> hessians;

  Results(std::size_t count, std::size_t d, const Options& options)
      : values(count),
        gradients(options.gradient ? count * d : 0),
        hessians(options.hessian ? count * d * d : 0) {}
};

// Reads the points, and leaves each axis of the field in the units that they have.
io::Points read_points(const std::string& path, Field& field, const Options& options) {
  const std::size_t d = field.axes.size();
  if (!field.on_grid) {
    return io::parse_positions(read_input(path), static_cast<int>(d), options.read.table,
                               io::columns_of(field.table()));
  }
  io::GridNames names{.strict = !options.by_index};
  names.axes.reserve(d);
  for (const Axis& axis : field.axes) names.axes.push_back(names_of(axis));
  if (!field.curvilinear.empty())
    names.remark = "its coordinates " + field.curvilinear + " are curvilinear";
  io::Points points = io::parse_grid_positions(read_input(path), names, options.read.table);
  if (options.physical &&
      std::ranges::count(field.axes, "", &Axis::name) == std::ssize(field.axes)) {
    wrong_usage("--physical would have no effect here: " +
                (names.remark.empty() ? "the array has no coordinates" : names.remark));
  }
  for (std::size_t a = 0; a < d; ++a) {
    const bool named = points.columns.coordinates[a] != kAxisLetters.substr(a, 1);
    choose_units(field, a, options.physical || (!options.by_index && (named || points.dates[a])));
  }
  return points;
}

// Dates become positions. Every point is checked before the first is printed.
std::vector<double> positions_of(const Field& field, const io::Points& points, Outside outside) {
  const std::size_t d = field.axes.size();
  std::vector<double> positions = points.coordinates;
  for (std::size_t i = 0; i < positions.size(); ++i) {
    const Axis& axis = field.axes[i % d];
    if (points.dates[i % d]) positions[i] = position_of_date(axis, positions[i]);
    if (outside != Outside::error || contains(axis, positions[i])) continue;
    const Interval extent = extent_of(axis);
    io::refuse_line(
        points.lines[i / d],
        fmt::format("row {} has {} = {}, outside the domain {} to {}; see --outside", i / d + 1,
                    points.columns.coordinates[i % d], positions[i], extent.lo, extent.hi));
  }
  return positions;
}

// A column of results. Row n has (results.*source)[n * stride + offset].
struct Column {
  std::string name;
  std::vector<double> Results::*source;
  std::size_t stride;
  std::size_t offset;
};

// What follows "value" or "dx" in each channel's columns: nothing, or "_" and its name or number.
std::vector<std::string> channel_suffixes(const io::Table& table, std::size_t channels) {
  if (channels == 1) return {""};
  const std::vector<std::string> names = io::columns_of(table).values;
  const auto usable = [&](const std::string& name) {
    return !name.empty() && std::ranges::count(names, name) == 1;
  };
  const bool named = names.size() == channels && std::ranges::all_of(names, usable);
  std::vector<std::string> suffixes;
  for (std::size_t c = 0; c < channels; ++c) {
    suffixes.push_back(named ? fmt::format("_{}", names[c]) : fmt::format("_{}", c));
  }
  return suffixes;
}

std::vector<Column> list_columns(const Field& field, const Options& options) {
  const std::size_t d = field.axes.size();
  const std::size_t channels = field.channels;
  const std::vector<std::string> suffixes = channel_suffixes(field.table(), channels);
  std::vector<Column> columns;
  for (std::size_t c = 0; c < channels; ++c) {
    columns.push_back({"value" + suffixes[c], &Results::values, channels, c});
  }
  for (std::size_t c = 0; c < channels && options.gradient; ++c) {
    for (std::size_t i = 0; i < d; ++i) {
      columns.push_back({fmt::format("d{}{}", kAxisLetters[i], suffixes[c]), &Results::gradients,
                         channels * d, c * d + i});
    }
  }
  for (std::size_t c = 0; c < channels && options.hessian; ++c) {
    for (std::size_t i = 0; i < d; ++i) {
      for (std::size_t j = i; j < d; ++j) {
        columns.push_back({fmt::format("d{}{}{}", kAxisLetters[i], kAxisLetters[j], suffixes[c]),
                           &Results::hessians, channels * d * d, (c * d + i) * d + j});
      }
    }
  }
  return columns;
}

template <class Cell, class Spell>
void append_csv_row(const std::vector<Cell>& cells, const Spell& spell, std::string& text) {
  for (const Cell& cell : cells) text.append(spell(cell)).append(",");
  text.back() = '\n';
}

}  // namespace

int run_eval(const Options& options) {
  require_files(options, 2, "IN POINTS.csv");
  const std::string& input = options.files[0];
  const std::string& list = options.files[1];
  if (input == "-" && list == "-") wrong_usage("only one input can be -");
  if (options.physical && options.by_index) wrong_usage("give only one of --index and --physical");
  const Stopwatch watch;
  Destination destination = Destination::open("-", options.files, options, false);

  Field field = open_field(input, options);
  const io::Points points =
      about(input_name(list), [&] { return read_points(list, field, options); });
  const std::vector<double> positions =
      about(input_name(list), [&] { return positions_of(field, points, options.outside); });
  options.scopes->enter(Scope::table);
  for (const std::string& message : points.notes) note(options, list, message);

  const std::size_t d = field.axes.size();
  const std::size_t rows = points.lines.size();
  const std::size_t step = std::max<std::size_t>(kBatchValues / field.channels, 1);
  const std::vector<Column> columns = list_columns(field, options);
  std::vector<std::string> names = points.columns.coordinates;
  for (const Column& column : columns) names.push_back(column.name);
  destination.write([&](const io::Sink& sink) {
    ProgressBar bar(options, "evaluating", true);
    Json table = Json::array();
    std::string text;
    append_csv_row(
        names, [](const std::string& name) { return io::quote(name, ','); }, text);
    std::vector<double> row(names.size());
    for (std::size_t first = 0; first < rows; first += step) {
      const std::size_t count = std::min(step, rows - first);
      Results results(count * field.channels, d, options);
      about(input_name(input), [&] {
        evaluate(field, std::span(positions).subspan(first * d, count * d), results.values,
                 results.gradients, results.hessians, options.outside, options.threads);
      });
      for (std::size_t n = 0; n < count; ++n) {
        auto cell = std::copy_n(&points.coordinates[(first + n) * d], d, row.begin());
        for (const Column& column : columns)
          *cell++ = (results.*column.source)[n * column.stride + column.offset];
        if (options.json) {
          table.push(row);
        } else {
          append_csv_row(row, io::format_number, text);
          if (text.size() <= kBatchValues) continue;
          sink(io::as_bytes(text));
          text.clear();
        }
      }
      if (!options.json) sink(io::as_bytes(text));
      text.clear();
      bar.callback()(static_cast<double>(first + count) / static_cast<double>(rows));
    }
    if (options.json)
      sink(io::as_bytes(Json().set("columns", names).set("rows", table).text() + "\n"));
  });
  if (!options.json) {
    summarise(options, "-", {},
              fmt::format("{}: evaluated at {}, {:.2f} s", input_name(input),
                          counted(rows, "point"), watch.seconds()));
  }
  return kDone;
}

}  // namespace thb::cli
