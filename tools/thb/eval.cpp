// thb eval
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "field.hpp"
#include "files.hpp"
#include "io/formats.hpp"
#include "io/table/numbers.hpp"
#include "io/table/points.hpp"
#include "io/table/text.hpp"
#include "report.hpp"

namespace thb::cli {
namespace {

constexpr std::size_t kBatchValues = 1 << 16;

// The field at some points, laid out as by Spline::evaluate.
struct Results {
  std::vector<double> values;
  std::vector<double> gradients;
  std::vector<double> hessians;

  // A second derivative by a coordinate needs the first ones too.
  Results(std::size_t count, std::size_t d, const Options& options)
      : values(count),
        gradients(options.gradient || options.hessian ? count * d : 0),
        hessians(options.hessian ? count * d * d : 0) {}
};

// Reads the points, and leaves each axis of the field in the units that they have.
io::Points read_points(const std::string& path, Field& field, const Options& options) {
  const std::size_t d = field.axes.size();
  if (!field.on_grid) {
    return io::parse_positions(read_input(path), static_cast<int>(d), options.read.table,
                               io::columns_of(field.table));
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

// NaN for a point that is outside. Every point is checked before the first is printed.
std::vector<double> locate(const Field& field, const io::Points& points, Outside outside) {
  const std::size_t d = field.axes.size();
  std::vector<double> indices(points.coordinates.size());
  for (std::size_t i = 0; i < indices.size(); ++i) {
    const Axis& axis = field.axes[i % d];
    const double given = points.coordinates[i];
    const double position = points.dates[i % d] ? position_of_date(axis, given) : given;
    indices[i] = index_of(axis, position, outside == Outside::clamp).value_or(NAN);
    if (outside != Outside::error || !std::isnan(indices[i])) continue;
    const Interval extent = extent_of(axis);
    io::refuse_line(
        points.lines[i / d],
        fmt::format("row {} has {} = {}, outside the domain {} to {}; see --outside", i / d + 1,
                    points.columns.coordinates[i % d], position, extent.lo, extent.hi));
  }
  return indices;
}

class FieldSampler {
 public:
  FieldSampler(const Field& field, std::span<const double> indices, const Options& options)
      : field_(field),
        options_(options),
        d_(field.axes.size()),
        inner_(std::min(d_, kVolumeAxes)),
        box_(inner_, {HUGE_VAL, -HUGE_VAL}) {
    for (std::size_t i = 0; i < indices.size(); ++i) {
      if (i % d_ >= inner_ || std::isnan(indices[i])) continue;
      Interval& side = box_[i % d_];
      side = {std::min(side.lo, indices[i]), std::max(side.hi, indices[i])};
    }
  }

  Results evaluate(std::span<const double> indices) {
    const std::size_t count = indices.size() / d_;
    Results results(count * field_.channels, d_, options_);
    std::map<std::size_t, std::vector<Share>> by_volume;
    std::vector<bool> outside(count);
    for (std::size_t point = 0; point < count; ++point) {
      const std::span at = indices.subspan(point * d_, d_);
      outside[point] = std::ranges::any_of(at, [](double index) { return std::isnan(index); });
      if (outside[point]) continue;
      if (d_ == inner_) {
        by_volume[0].push_back({point});
        continue;
      }
      const double below = std::min(std::floor(at.back()), field_.axes.back().domain.hi - 1);
      by_volume[static_cast<std::size_t>(below)].push_back({point, below + 1 - at.back(), -1});
      by_volume[static_cast<std::size_t>(below) + 1].push_back({point, at.back() - below, 1});
    }
    for (const auto& [volume, shares] : by_volume) add_volume(volume, shares, indices, results);
    for (std::size_t point = 0; point < count; ++point) {
      to_coordinates(indices.subspan(point * d_, d_), point, outside[point], results);
    }
    return results;
  }

 private:
  // What a volume counts for at a point, and how that changes along the fourth axis.
  struct Share {
    std::size_t point;
    double weight = 1;
    double slope = 0;

    // A volume that counts for nothing may be missing there.
    double of(double value) const { return weight == 0 ? 0 : weight * value; }
  };

  void add_volume(std::size_t volume, std::span<const Share> shares,
                  std::span<const double> indices, Results& sums) {
    if (!piece_ || volume != volume_) piece_ = piece_of(field_, box_, volume, options_.threads);
    volume_ = volume;
    std::vector<double> points;
    for (const Share& share : shares) {
      for (std::size_t a = 0; a < inner_; ++a)
        points.push_back(indices[share.point * d_ + a] - piece_->corner[a]);
    }
    const std::size_t channels = field_.channels;
    Results own(shares.size() * channels, inner_, options_);
    piece_->spline.evaluate(points, own.values, own.gradients, own.hessians, options_.threads);
    for (std::size_t from = 0; from < own.values.size(); ++from) {
      const Share& share = shares[from / channels];
      const std::size_t to = share.point * channels + from % channels;
      sums.values[to] += share.of(own.values[from]);
      if (own.gradients.empty()) continue;
      if (d_ > inner_) sums.gradients[to * d_ + inner_] += share.slope * own.values[from];
      for (std::size_t i = 0; i < inner_; ++i) {
        sums.gradients[to * d_ + i] += share.of(own.gradients[from * inner_ + i]);
        if (own.hessians.empty()) continue;
        double* row = &sums.hessians[(to * d_ + i) * d_];
        if (d_ > inner_) row[inner_] += share.slope * own.gradients[from * inner_ + i];
        for (std::size_t j = 0; j < inner_; ++j)
          row[j] += share.of(own.hessians[(from * inner_ + i) * inner_ + j]);
      }
    }
  }

  // The chain rule, for the upper half of each Hessian.
  void to_coordinates(std::span<const double> at, std::size_t point, bool outside,
                      Results& results) const {
    std::array<Position, kAxisLetters.size()> positions;
    for (std::size_t a = 0; a < d_ && !outside && !results.gradients.empty(); ++a) {
      positions[a] = position_at(field_.axes[a], at[a]);
    }
    const double scale = outside ? NAN : field_.scale;
    for (std::size_t n = point * field_.channels; n < (point + 1) * field_.channels; ++n) {
      results.values[n] = std::clamp(field_.offset + scale * results.values[n], field_.declared.lo,
                                     field_.declared.hi);
      for (std::size_t i = 0; i < d_ && !results.gradients.empty(); ++i) {
        double& gradient = results.gradients[n * d_ + i];
        gradient *= scale / positions[i].slope;
        for (std::size_t j = i; j < d_ && !results.hessians.empty(); ++j) {
          double& second = results.hessians[(n * d_ + i) * d_ + j];
          second = (scale * second - (i == j ? gradient * positions[i].curvature : 0)) /
                   (positions[i].slope * positions[j].slope);
        }
      }
    }
  }

  const Field& field_;
  const Options& options_;
  std::size_t d_;
  std::size_t inner_;
  std::vector<Interval> box_;
  std::optional<Piece> piece_;
  std::size_t volume_ = 0;
};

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
  const std::vector<std::string> suffixes = channel_suffixes(field.table, channels);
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
  const std::string& positions = options.files[1];
  if (input == "-" && positions == "-") wrong_usage("only one input can be -");
  if (options.physical && options.by_index) wrong_usage("give only one of --index and --physical");
  const Stopwatch watch;
  Destination destination = Destination::open("-", options.files, options, false);

  Field field = open_field(input, options);
  const io::Points points =
      about(input_name(positions), [&] { return read_points(positions, field, options); });
  const std::vector<double> indices =
      about(input_name(positions), [&] { return locate(field, points, options.outside); });
  options.scopes->enter(Scope::table);
  for (const std::string& message : points.notes) note(options, positions, message);

  const std::size_t d = field.axes.size();
  const std::size_t rows = points.lines.size();
  const std::size_t step = std::max<std::size_t>(kBatchValues / field.channels, 1);
  const std::vector<Column> columns = list_columns(field, options);
  std::vector<std::string> names = points.columns.coordinates;
  for (const Column& column : columns) names.push_back(column.name);
  FieldSampler evaluator(field, indices, options);
  destination.write([&](const io::Sink& sink) {
    ProgressBar bar(options, "evaluating", true);
    Json table = Json::array();
    std::string text;
    append_csv_row(
        names, [](const std::string& name) { return io::quote(name, ','); }, text);
    std::vector<double> row(names.size());
    for (std::size_t first = 0; first < rows; first += step) {
      const std::size_t count = std::min(step, rows - first);
      const Results results = about(input_name(input), [&] {
        return evaluator.evaluate(std::span(indices).subspan(first * d, count * d));
      });
      for (std::size_t n = 0; n < count; ++n) {
        auto cell = std::copy_n(&points.coordinates[(first + n) * d], d, row.begin());
        for (const Column& column : columns)
          *cell++ = (results.*column.source)[n * column.stride + column.offset];
        if (options.json) {
          table.push(row);
        } else {
          append_csv_row(row, io::format_number, text);
        }
      }
      if (!options.json) sink(io::as_bytes(std::exchange(text, {})));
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
