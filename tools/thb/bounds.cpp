#include "bounds.hpp"

#include <thb/nodata.hpp>
#include <thb/samples.hpp>

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "io/formats.hpp"
#include "io/table/numbers.hpp"
#include "io/table/rounding.hpp"
#include "report.hpp"

namespace thb::cli {
namespace {

std::size_t channel_count(std::span<const std::size_t> shape, bool channels) {
  return channels ? shape.back() : 1;
}

std::vector<double> channel_values(const Array& array, std::size_t channel, std::size_t channels) {
  std::vector<double> values(sample_count(array.shape) / channels);
  with_type(array.dtype, [&]<class T>(T) {
    const auto* samples = reinterpret_cast<const T*>(array.data.data()) + channel;
    for (std::size_t i = 0; i < values.size(); ++i) {
      values[i] = static_cast<double>(samples[i * channels]);
    }
  });
  return values;
}

// Where each of the array's columns stands in the table.
std::vector<std::size_t> measured_columns(const io::Table& table, std::size_t channels) {
  std::vector<std::size_t> places;
  for (std::size_t i = 0; places.size() < channels; ++i) {
    if (i >= table.columns.size() || !table.columns[i].exact) places.push_back(i);
  }
  return places;
}

std::string column_name(const io::Table& table, std::size_t place) {
  const std::string name =
      place < table.columns.size() ? io::cell_text(table.columns[place].name) : "";
  return name.empty() ? std::to_string(place + 1) : name;
}

// Columns go by name, or by their number from 1 as for --exact. Other channels count from 0.
std::size_t channel_named(const NamedBound& given, const io::Dataset& dataset) {
  const io::Table& table = dataset.metadata.table;
  const std::size_t channels = channel_count(dataset.array.shape, dataset.array.channels);
  const std::vector<std::size_t> places = measured_columns(table, channels);
  for (std::size_t c = 0; c < channels; ++c) {
    if (dataset.from_text && given.name == column_name(table, places[c])) return c;
  }
  for (std::size_t c = 0; c < channels; ++c) {
    if (given.name == std::to_string(dataset.from_text ? places[c] + 1 : c)) return c;
  }
  if (!dataset.from_text) {
    wrong_usage(fmt::format("--max-error names {}, but the channels are numbered 0 to {}",
                            io::quoted(given.name), channels - 1));
  }
  for (std::size_t place = 0; place < table.columns.size(); ++place) {
    if (given.name != column_name(table, place) && given.name != std::to_string(place + 1))
      continue;
    if (given.bound == 0) return channels;
    wrong_usage(fmt::format("--max-error: column {} is kept as text, so it takes no bound",
                            io::quoted(given.name)));
  }
  wrong_usage("--max-error: the table has no column " + io::quoted(given.name));
}

std::vector<double> named_errors(std::span<const NamedBound> named, io::Dataset& dataset) {
  Array& array = dataset.array;
  // Naming columns shows that a table of many unnamed ones is not a grid.
  if (dataset.from_text && array.shape.size() == 2) array.channels = true;
  std::vector<double> errors(channel_count(array.shape, array.channels));
  for (const NamedBound& given : named) {
    const std::size_t channel = channel_named(given, dataset);
    if (channel < errors.size()) errors[channel] = given.bound;
  }
  return errors;
}

// The values that a column's bound is about, and those that stand apart.
struct Column {
  std::vector<double> values;
  std::vector<double> fills = {};
  std::vector<double> shared_ends = {};

  Column(std::vector<double> all, const NoData& nodata) : values(std::move(all)) {
    std::erase_if(values, [&](double value) { return nodata.missing(value); });
    if (values.empty()) return;
    const auto [least, greatest] = std::ranges::minmax(values);
    for (const double end : {least, greatest}) set_aside_if_fill(end);
    const auto [lo, hi] = std::ranges::minmax(values);
    for (const double end : {lo, hi}) {
      if (std::ranges::count(values, end) > 1) shared_ends.push_back(end);
    }
  }

  void set_aside_if_fill(double end) {
    if (!is_customary_fill(end)) return;
    std::vector<double> rest = values;
    const std::size_t count = std::erase(rest, end);
    if (rest.empty()) return;
    const auto [lo, hi] = std::ranges::minmax(rest);
    if (!is_fill(end, count, lo, hi)) return;
    fills.push_back(end);
    values = std::move(rest);
  }

  double share_of_range(double share) const {
    if (values.empty()) return 0;
    const auto [lo, hi] = std::ranges::minmax(values);
    return std::isinf(hi - lo) ? share * hi - share * lo : share * (hi - lo);
  }
};

// Padding with zeros would bring back the digits that rounding took away.
void limit_padding(io::Table& table) {
  auto rounding = table.roundings.begin();
  for (io::Table::Column& column : table.columns) {
    if (column.exact) continue;
    const int most = rounding->pointwise ? 0 : rounding->decimals.value_or(column.decimals);
    column.decimals = std::min(column.decimals, std::max(most, 0));
    if (table.roundings.size() > 1) ++rounding;
  }
}

void plan_columns(io::Dataset& dataset, CompressOptions& settings) {
  const Array& array = dataset.array;
  const std::size_t channels = channel_count(array.shape, array.channels);
  const double asked = settings.value;
  const std::vector<double> named = std::exchange(settings.channel_errors, {});
  for (std::size_t c = 0; c < channels; ++c) {
    const Column column(channel_values(array, c, channels),
                        NoData::of(dataset.nodata, array.dtype));
    for (const double fill : column.fills) {
      if (std::ranges::count(settings.keep, fill) == 0) settings.keep.push_back(fill);
    }
    std::vector<double> exact = settings.keep;
    exact.insert(exact.end(), column.shared_ends.begin(), column.shared_ends.end());
    const double bound = !named.empty()                         ? named[c]
                         : settings.target == Target::rel_error ? column.share_of_range(asked)
                                                                : asked;
    const bool pointwise = settings.target == Target::pointwise_error;
    const io::RoundingPlan plan =
        !is_float(array.dtype) ? io::RoundingPlan{{.bound = bound, .pointwise = pointwise}, bound}
                               : (pointwise ? io::plan_pointwise_rounding : io::plan_rounding)(
                                     column.values, bound, exact);
    dataset.metadata.table.roundings.push_back(plan.rounding);
    if (pointwise) {
      settings.value = plan.codec_bound;
    } else {
      settings.channel_errors.push_back(plan.codec_bound);
    }
  }
  limit_padding(dataset.metadata.table);
}

}  // namespace

void plan_bounds(const Options& options, const std::string& path, io::Dataset& dataset,
                 CompressOptions& settings) {
  const std::vector<NamedBound>& named = options.named_bounds;
  if (!named.empty() && !(named.size() == 1 && named[0].name == options.variable)) {
    settings.channel_errors = named_errors(named, dataset);
  }
  // Rounding would move a PSNR, and take rewritable values off their fixed points.
  const bool bounded = settings.target != Target::lossless && settings.target != Target::psnr;
  if (!dataset.from_text || !bounded || settings.rewritable) return;
  plan_columns(dataset, settings);
  if (settings.target != Target::rel_error) return;
  for (const double fill : std::span(settings.keep).subspan(options.compress.keep.size())) {
    note(options, path,
         io::format_number(fill) +
             " is taken for a fill value: it stays exact, and out of the range");
  }
}

void allow_for_rounding(Info& info, const io::Table& table) {
  if (table.roundings.empty()) return;
  double bound = 0;
  double reach = 0;
  for (const io::Rounding& rounding : table.roundings) {
    bound = std::max(bound, rounding.bound);
    reach = std::max(reach, io::rounding_reach(rounding));
  }
  if (info.target == Target::pointwise_error) {
    if (info.target_value > 0) info.max_error *= bound / info.target_value;
    info.target_value = bound;
  } else {
    info.max_error = bound;
    if (info.target == Target::max_error) info.target_value = bound;
    info.channel_errors.clear();
  }
  if (info.reached_error > 0) {
    info.reached_error = std::min(info.max_error, info.reached_error + reach);
  }
}

std::vector<double> column_bounds(const io::Table& table) {
  std::vector<double> bounds;
  for (const io::Rounding& rounding : table.roundings) {
    if (!rounding.pointwise) bounds.push_back(rounding.bound);
  }
  return bounds;
}

std::vector<double> errors_by_column(const Array& a, const Array& b, std::optional<double> nodata) {
  const NoData marked = NoData::of(nodata, a.dtype);
  std::vector<double> errors(channel_count(a.shape, a.channels));
  for (std::size_t c = 0; c < errors.size(); ++c) {
    const std::vector<double> left = channel_values(a, c, errors.size());
    const std::vector<double> right = channel_values(b, c, errors.size());
    for (std::size_t i = 0; i < left.size(); ++i) {
      if (marked.missing(left[i]) || marked.missing(right[i])) continue;
      errors[c] = std::max(errors[c], std::abs(left[i] - right[i]));
    }
  }
  return errors;
}

ColumnFigures::ColumnFigures(const io::Table& table, std::span<const std::size_t> shape,
                             bool channels) {
  if (!channels || shape.size() != 2 || table == io::Table{}) return;
  for (const std::size_t place : measured_columns(table, shape[1])) {
    names_.push_back(column_name(table, place));
  }
}

void ColumnFigures::add(const std::string& key, std::vector<double> figures) {
  if (figures.size() != names_.size()) names_.clear();
  figures_.emplace_back(key, std::move(figures));
}

Json ColumnFigures::json() const {
  Json list = Json::array();
  for (std::size_t c = 0; c < names_.size(); ++c) {
    Json item;
    item.set("name", names_[c]);
    for (const auto& [key, figures] : figures_) item.set(key, figures[c]);
    list.push(item);
  }
  return list;
}

std::string ColumnFigures::text() const {
  constexpr std::size_t kMostShown = 12;
  std::string text;
  for (std::size_t c = 0; c < std::min(names_.size(), kMostShown); ++c) {
    text += fmt::format("{}{}={:.4g}", c == 0 ? "" : ", ", names_[c], figures_.back().second[c]);
  }
  if (names_.size() <= kMostShown) return text;
  return fmt::format("{}, and {} more with --json", text, names_.size() - kMostShown);
}

}  // namespace thb::cli
