#include "bounds.hpp"

#include <thb/nodata.hpp>
#include <thb/samples.hpp>

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "difference.hpp"
#include "files.hpp"
#include "io/formats.hpp"
#include "io/table/numbers.hpp"
#include "io/table/rounding.hpp"
#include "io/table/sheet.hpp"
#include "io/table/spelling.hpp"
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

// Columns go by name, or by their number from 1. Other channels count from 0, and a variable's own
// name stands for all of them.
struct Channels {
  const Options& options;
  const io::Dataset& dataset;
  // Naming columns shows that a table of many unnamed ones is not a grid.
  bool apart = dataset.array.channels || (dataset.from_text && dataset.array.shape.size() == 2 &&
                                          options.named.size() > options.read.table.exact.size());
  std::size_t count = channel_count(dataset.array.shape, apart);
  std::vector<std::size_t> places = measured_columns(dataset.metadata.table, count);

  std::optional<std::size_t> find(const std::string& name) const {
    for (std::size_t c = 0; c < count && dataset.from_text; ++c) {
      if (name == column_name(dataset.metadata.table, places[c])) return c;
    }
    if (is_text(name)) return {};
    for (std::size_t c = 0; c < count; ++c) {
      if (name == std::to_string(dataset.from_text ? places[c] + 1 : c)) return c;
    }
    return {};
  }

  bool is_text(const std::string& name) const {
    const io::Table& table = dataset.metadata.table;
    for (std::size_t place = 0; place < table.columns.size(); ++place) {
      const bool named = name == column_name(table, place) || name == std::to_string(place + 1);
      if (named && table.columns[place].exact) return true;
    }
    return false;
  }

  // A bound that suits the measurements would move their positions by miles. So these take one only
  // by name, or if the table has nothing else.
  std::vector<std::size_t> positions() const {
    const std::vector<bool> named = io::position_columns(dataset.metadata.table);
    std::vector<std::size_t> channels;
    for (std::size_t c = 0; c < count; ++c) {
      if (places[c] < named.size() && named[places[c]]) channels.push_back(c);
    }
    if (channels.size() == count) channels.clear();
    return channels;
  }

  // Empty if one bound covers the whole array.
  std::vector<Bound> bounds(Bound rest) const {
    std::vector<Bound> bounds;
    for (const std::size_t channel : positions()) {
      bounds.resize(count, rest);
      bounds[channel] = {};
    }
    for (const auto& [name, bound] : options.named) {
      const std::optional<std::size_t> channel = find(name);
      if (!channel) continue;
      bounds.resize(count, rest);
      bounds[*channel] = bound;
    }
    return bounds;
  }
};

bool is_exact(Bound bound) {
  return bound.value == 0 && bound.target != Target::psnr;
}

// The codec takes an absolute bound for each channel, but these only for all.
bool covers_all_channels(Bound bound) {
  return !is_exact(bound) &&
         (bound.target == Target::psnr || bound.target == Target::pointwise_error);
}

Bound common_target(std::span<const Bound> bounds) {
  std::optional<Bound> common;
  for (const Bound bound : bounds) {
    if (is_exact(bound)) continue;
    common = !common || common == bound ? bound : Bound{Target::max_error};
  }
  if (std::ranges::any_of(bounds, covers_all_channels) &&
      std::ranges::count(bounds, bounds[0]) != std::ssize(bounds)) {
    wrong_usage(
        "--pointwise-error, --psnr and a size must be the same for all channels of an array; give "
        "them their own bounds with --max-error and --rel-error");
  }
  return common.value_or(Bound{});
}

void move_exact_columns_to_text(std::vector<Bound>& bounds, io::Dataset& dataset) {
  std::vector<bool> exact;
  exact.reserve(bounds.size());
  for (const Bound bound : bounds) exact.push_back(is_exact(bound));
  if (std::erase_if(bounds, is_exact) > 0) io::keep_as_text(dataset, exact);
}

// Only exact numbers come back as they were typed. The user should see which those are.
void settle_exact_columns(const Options& options, const std::string& path,
                          std::span<const Bound> bounds, io::Table& table) {
  std::string names;
  std::size_t channel = 0;
  for (std::size_t place = 0; place < table.columns.size(); ++place) {
    io::Table::Column& column = table.columns[place];
    if (column.exact || (!bounds.empty() && is_exact(bounds[channel++]))) {
      names += names.empty() ? "" : ", ";
      names += column.name.empty() ? fmt::format("column {}", place + 1) : column.name;
    } else {
      column.spellings.clear();
    }
  }
  if (!names.empty()) note(options, path, "kept exactly: " + names);
}

void keep_fills(std::span<const double> fills, CompressOptions& settings) {
  for (const double fill : fills) {
    if (std::ranges::count(settings.keep, fill) == 0) settings.keep.push_back(fill);
  }
}

// The absolute bound of each channel. Only relative ones need the samples.
void plan_channels(std::span<const Bound> bounds, const ArraySource& source,
                   const io::Dataset& dataset, CompressOptions& settings) {
  constexpr int kSlabBits = 24;
  std::vector<RangeFinder> finders(bounds.size(),
                                   RangeFinder({NoData::of(dataset.nodata, source.dtype)}));
  const bool relative = std::ranges::count(bounds, Target::rel_error, &Bound::target) > 0;
  const Partition parts(source.shape, kSlabBits);
  for (std::size_t i = 0; relative && i < parts.size(); ++i) {
    const std::vector<Range> part = parts[i];
    View slab = source.read(part);
    slab.strides = checked_strides(slab);
    const Range channels = source.channels ? part.back() : Range{0, 1};
    std::vector<Range> one;
    for (const std::size_t length : slab.shape) one.push_back({0, length});
    for (std::size_t c = 0; c < length(channels); ++c) {
      if (source.channels) one.back() = {c, c + 1};
      finders[channels.begin + c].add(cut(slab, one), settings.threads);
    }
  }
  for (std::size_t c = 0; c < bounds.size(); ++c) {
    double bound = bounds[c].value;
    if (bounds[c].target == Target::rel_error) {
      const DataRange range = finders[c].finish();
      keep_fills(range.fills, settings);
      bound = range.share(bound) * std::abs(dataset.metadata.scaling.scale);
    }
    settings.channel_errors.push_back(bound);
  }
}

// The values that a column's bound is about, and those that stand apart.
struct Measurements {
  std::vector<double> values;
  DataRange range = {};
  std::vector<double> repeated_ends = {};
  std::vector<double> shared = {};

  Measurements(std::vector<double> all, NoData nodata) : values(std::move(all)) {
    RangeFinder finder({nodata});
    finder.add({values.data(), Dtype::f64, {values.size()}});
    range = finder.finish();
    std::erase_if(values, [&](double value) {
      return nodata.missing(value) || value < range.lo || value > range.hi;
    });
    for (const double end : {range.lo, range.hi}) {
      if (std::ranges::count(values, end) > 1) repeated_ends.push_back(end);
    }
    Array column = make_array(Dtype::f64, {values.size()});
    std::ranges::copy(values, reinterpret_cast<double*>(column.data.data()));
    for (const long double value : shared_values_of(column))
      shared.push_back(static_cast<double>(value));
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

void plan_columns(std::span<const Bound> bounds, io::Dataset& dataset, CompressOptions& settings) {
  const Array& array = dataset.array;
  for (std::size_t c = 0; c < bounds.size(); ++c) {
    const Measurements column(channel_values(array, c, bounds.size()),
                              NoData::of(dataset.nodata, array.dtype));
    keep_fills(column.range.fills, settings);
    std::vector<double> shared = settings.keep;
    shared.insert(shared.end(), column.shared.begin(), column.shared.end());
    std::vector<double> exact = shared;
    exact.insert(exact.end(), column.repeated_ends.begin(), column.repeated_ends.end());
    const auto [target, asked] = bounds[c];
    const double bound = target == Target::rel_error ? column.range.share(asked) : asked;
    const bool pointwise = settings.target == Target::pointwise_error;
    const io::RoundingPlan plan =
        !is_float(array.dtype) ? io::RoundingPlan{{.bound = bound, .pointwise = pointwise}, bound}
        : pointwise            ? io::plan_pointwise_rounding(column.values, bound, exact)
                               : io::plan_rounding(column.values, bound, exact, shared);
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

void find_names(const Options& options, const io::Dataset& dataset) {
  const Channels channels{options, dataset};
  for (const auto& [name, bound] : options.named) {
    const bool text = channels.is_text(name);
    if (name == options.variable || channels.find(name) || (text && is_exact(bound))) {
      options.scopes->find_name(name);
    } else if (text) {
      options.scopes->miss_name(
          name, "column " + io::quoted(name) + " is kept as text, so it takes no bound");
    } else if (options.output_dir.empty()) {
      options.scopes->miss_name(
          name, dataset.from_text ? "the table has no column " + io::quoted(name)
                                  : fmt::format("there is no channel {}; they are numbered 0 to {}",
                                                io::quoted(name), channels.count - 1));
    }
  }
}

void plan_bounds(const Options& options, const std::string& path, io::Dataset& dataset,
                 const ArraySource* slabs, CompressOptions& settings) {
  const auto own = std::ranges::find(options.named, options.variable, &NamedTarget::name);
  // Like a PSNR, a size covers all channels, and gives no bound beforehand.
  const Bound others = options.sized() ? Bound{Target::psnr, 1} : options.rest.value_or(Bound{});
  const Bound rest = own != options.named.end() ? own->bound : others;
  const Channels channels{options, dataset};
  std::vector<Bound> bounds = channels.bounds(rest);
  if (!bounds.empty()) dataset.array.channels = channels.apart;
  if (is_csv(dataset) && std::ranges::any_of(bounds, covers_all_channels)) {
    move_exact_columns_to_text(bounds, dataset);
  }
  const Bound common = bounds.empty() ? rest : common_target(bounds);
  settings.target = common.target;
  settings.value = common.value;
  if (std::ranges::any_of(bounds, std::not_fn(is_exact)) || !is_exact(common))
    settle_exact_columns(options, path, bounds, dataset.metadata.table);
  if (common.target == Target::lossless || common.target == Target::psnr) return;
  const bool relative = common.target == Target::rel_error ||
                        std::ranges::count(bounds, Target::rel_error, &Bound::target) > 0;
  if (relative && settings.rewritable) {
    wrong_usage(
        "--rewritable needs an absolute or a pointwise bound, as --rel-error changes with the "
        "samples");
  }

  if (relative && !bounds.empty() && slabs != nullptr && !slabs->read)
    wrong_usage("a stream's channels have no range beforehand; name them with --max-error");

  const std::size_t kept = settings.keep.size();
  // Rounding would take rewritable values off their fixed points.
  if (dataset.from_text && !settings.rewritable) {
    bounds.resize(channel_count(dataset.array.shape, dataset.array.channels), rest);
    plan_columns(bounds, dataset, settings);
  } else if (!bounds.empty() && common.target != Target::pointwise_error) {
    plan_channels(bounds, slabs != nullptr ? *slabs : source_of(dataset.array.view()), dataset,
                  settings);
  }
  for (std::size_t i = kept; relative && i < settings.keep.size(); ++i) {
    note(options, path,
         io::format_number(settings.keep[i]) +
             " is taken for a fill value: it stays exact, and out of the range");
  }
}

void keep_positions_as_text(const Options& options, io::Dataset& dataset) {
  std::vector<Bound> bounds = Channels{options, dataset}.bounds({Target::max_error, 1});
  move_exact_columns_to_text(bounds, dataset);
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
