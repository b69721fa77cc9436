// thb eval
#include <thb/file.hpp>

#include <fmt/core.h>

#include <algorithm>

#include "files.hpp"
#include "io/table/numbers.hpp"
#include "io/table/points.hpp"
#include "io/table/text.hpp"
#include "report.hpp"

namespace thb::cli {
namespace {

constexpr std::string_view kAxes = "xyz";
constexpr std::size_t kBatchValues = 1 << 16;

// Column i of row n is (*source)[n * stride + offset].
struct Column {
  std::string name;
  const std::vector<double>* source;
  std::size_t stride;
  std::size_t offset;
};

// One batch of points, laid out as Spline::evaluate wants them.
struct Batch {
  std::vector<double> points;
  std::vector<double> values;
  std::vector<double> gradients;
  std::vector<double> hessians;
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

std::vector<Column> list_columns(const Batch& batch, const std::vector<std::string>& axes,
                                 const std::vector<std::string>& suffixes, const Options& options) {
  const std::size_t d = axes.size();
  const std::size_t channels = suffixes.size();
  std::vector<Column> columns;
  for (std::size_t i = 0; i < d; ++i) columns.push_back({axes[i], &batch.points, d, i});
  for (std::size_t c = 0; c < channels; ++c) {
    columns.push_back({"value" + suffixes[c], &batch.values, channels, c});
  }
  for (std::size_t c = 0; c < channels && options.gradient; ++c) {
    for (std::size_t i = 0; i < d; ++i) {
      columns.push_back(
          {fmt::format("d{}{}", kAxes[i], suffixes[c]), &batch.gradients, channels * d, c * d + i});
    }
  }
  for (std::size_t c = 0; c < channels && options.hessian; ++c) {
    for (std::size_t i = 0; i < d; ++i) {
      for (std::size_t j = i; j < d; ++j) {
        columns.push_back({fmt::format("d{}{}{}", kAxes[i], kAxes[j], suffixes[c]), &batch.hessians,
                           channels * d * d, (c * d + i) * d + j});
      }
    }
  }
  return columns;
}

// Every point is checked before the first is printed.
void require_inside(const io::Points& points, const std::vector<Interval>& domain) {
  for (std::size_t i = 0; i < points.coordinates.size(); ++i) {
    const std::size_t row = i / domain.size();
    const std::size_t axis = i % domain.size();
    const double at = points.coordinates[i];
    if (at >= domain[axis].lo && at <= domain[axis].hi) continue;
    io::refuse_line(
        points.lines[row],
        fmt::format("row {} has {} = {}, outside the domain {} to {}", row + 1,
                    points.columns.coordinates[axis], at, domain[axis].lo, domain[axis].hi));
  }
}

double value_at(const Column& column, std::size_t row) {
  return (*column.source)[row * column.stride + column.offset];
}

void add_rows(const std::vector<Column>& columns, std::size_t count, Json& rows) {
  std::vector<double> values(columns.size());
  for (std::size_t row = 0; row < count; ++row) {
    for (std::size_t i = 0; i < columns.size(); ++i) values[i] = value_at(columns[i], row);
    rows.push(values);
  }
}

std::string csv_header(const std::vector<Column>& columns) {
  std::string text;
  for (const Column& column : columns) text.append(io::quote(column.name, ',')).append(",");
  text.back() = '\n';
  return text;
}

std::string csv_rows(const std::vector<Column>& columns, std::size_t count) {
  std::string text;
  for (std::size_t row = 0; row < count; ++row) {
    for (const Column& column : columns)
      text.append(io::format_number(value_at(column, row))).append(",");
    text.back() = '\n';
  }
  return text;
}

}  // namespace

int run_eval(const Options& options) {
  require_files(options, 2, "IN.thb POINTS.csv");
  const std::string& input = options.files[0];
  const std::string& positions = options.files[1];
  if (input == "-" && positions == "-") wrong_usage("only one input can be -");
  const Stopwatch watch;
  Destination destination = Destination::open("-", options.files, options, false);

  const ThbInput source(input);
  io::Metadata metadata;
  const Spline spline = about(input_name(input), [&] {
    metadata = io::unpack_metadata(Reader(source.bytes()).metadata(), options.read.max_bytes);
    return Reader(source.bytes())
        .spline({.threads = options.threads,
                 .max_bytes = options.read.max_bytes,
                 .smooth = options.smooth});
  });
  const io::Points points = about(input_name(positions), [&] {
    io::Points read = io::parse_positions(read_input(positions), spline.dimensions(),
                                          options.read.table, io::columns_of(metadata.table));
    require_inside(read, spline.domain());
    return read;
  });
  options.scopes->enter(Scope::table);
  for (const std::string& message : points.notes) note(options, positions, message);

  const auto d = static_cast<std::size_t>(spline.dimensions());
  const std::size_t channels = spline.channels();
  const std::size_t rows = points.lines.size();
  const std::size_t step = std::max<std::size_t>(kBatchValues / channels, 1);
  Batch batch;
  const auto columns = list_columns(batch, points.columns.coordinates,
                                    channel_suffixes(metadata.table, channels), options);
  destination.write([&](const io::Sink& sink) {
    ProgressBar bar(options, "evaluating", true);
    Json table = Json::array();
    if (!options.json) sink(io::as_bytes(csv_header(columns)));
    for (std::size_t first = 0; first < rows; first += step) {
      const std::size_t count = std::min(step, rows - first);
      const double* start = points.coordinates.data() + first * d;
      batch.points.assign(start, start + count * d);
      batch.values.resize(count * channels);
      batch.gradients.resize(options.gradient ? count * channels * d : 0);
      batch.hessians.resize(options.hessian ? count * channels * d * d : 0);
      spline.evaluate(batch.points, batch.values, batch.gradients, batch.hessians, options.threads);
      if (options.json) {
        add_rows(columns, count, table);
      } else {
        sink(io::as_bytes(csv_rows(columns, count)));
      }
      bar.callback()(static_cast<double>(first + count) / static_cast<double>(rows));
    }
    if (!options.json) return;
    Json names = Json::array();
    for (const Column& column : columns) names.push(column.name);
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
