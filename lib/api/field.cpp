// Opening a field, and making the splines of its tiles.
#include <thb/file.hpp>
#include <thb/grid.hpp>
#include <thb/nodata.hpp>
#include <thb/samples.hpp>

#include <deque>
#include <map>
#include <mutex>

#include "api/field_parts.hpp"

namespace thb {
namespace {

using namespace fields;

/// Up to this many samples are one tile.
constexpr std::size_t kWholeVolume = 1 << 20;
/// By the number of dimensions: the side of a tile, and how many along an axis are read together.
constexpr std::array<double, 4> kSide = {0, 1 << 16, 256, 96};
constexpr std::array<double, 4> kReadTogether = {0, 16, 8, 3};
/// A spline covers whole cells of this side, so that it serves for points nearby too.
constexpr std::array<double, 4> kCell = {0, 1 << 12, 64, 8};
constexpr std::size_t kKeptBytes = std::size_t{128} << 20;

// The samples of a tile's spline: a range for each axis of the array. Along an axis that closes,
// they count from `lead_of` it before the first.
using Window = std::vector<Range>;

std::size_t lead_of(const Axis& axis) {
  return axis.period > 0 ? ceil_div(kReach, axis.period) * axis.period : 0;
}

Window window_for(const Field& field, const IndexBox& box, std::size_t volume, double cell) {
  const std::vector<std::size_t> places = array_axes(field);
  Window window;
  for (const std::size_t length : field.shape) window.push_back({0, length});
  if (places.size() > kVolumeAxes) window[places.back()] = {volume, volume + 1};
  for (std::size_t a = 0; a < box.size(); ++a) {
    const Axis& axis = field.axes[a];
    const auto lead = static_cast<double>(lead_of(axis));
    const double last =
        axis.period > 0 ? std::max(static_cast<double>(axis.period), box[a].hi) : axis.domain.hi;
    const double begin = std::floor(box[a].lo / cell) * cell + lead - kReach;
    const double end =
        std::min((std::floor(box[a].hi / cell) + 1) * cell, last) + lead + kReach + 2;
    window[places[a]] = {static_cast<std::size_t>(std::max(begin, 0.0)),
                         static_cast<std::size_t>(axis.period > 0 ? end : std::min(end, last + 1))};
  }
  return window;
}

Tile make_tile(const Field& field, const Window& window, const View& samples, int threads) {
  const std::vector<std::size_t> places = array_axes(field);
  Array own = make_array(samples.dtype, samples.shape, samples.channels);
  copy_samples(samples, own.mutable_view());
  const std::vector<double> values = measurements_in(field, own);
  View view{values.data(), Dtype::f64, {1, 1, 1, field.channels}, {}, true};
  FitOptions settings{.threads = threads};
  std::array<double, kVolumeAxes> corner = {};
  for (std::size_t a = 0; a < std::min(places.size(), kVolumeAxes); ++a) {
    view.shape[kVolumeAxes - 1 - a] = length(window[places[a]]);
    corner[a] =
        static_cast<double>(window[places[a]].begin) - static_cast<double>(lead_of(field.axes[a]));
    settings.degree.push_back(field.axes[a].degree);
  }
  return {interpolate(view, settings), corner};
}

bool is_stored(const Field& field) {
  const auto simple = [](const Axis& axis) { return axis.uneven.empty() && axis.period == 0; };
  return field.stored && field.axes.size() <= kVolumeAxes && field.valid.lo == -HUGE_VAL &&
         field.valid.hi == HUGE_VAL && std::ranges::all_of(field.axes, simple);
}

template <class Void>
BasicView<Void> part_along(BasicView<Void> view, std::size_t axis, Range range) {
  view.strides = checked_strides({view.data, view.dtype, view.shape});
  std::vector<Range> region;
  for (std::size_t a = 0; a <= axis; ++a) region.push_back({0, view.shape[a]});
  region.back() = range;
  return cut(std::move(view), region);
}

}  // namespace

/// The file's own spline, and the tiles that were made last.
struct Field::Cache {
  struct Entry {
    Window window;
    std::vector<std::size_t>
        axes;  ///< The degree and the period of each, which a caller may change.
    Tile tile;
  };

  static std::vector<std::size_t> axes_key(const Field& field) {
    std::vector<std::size_t> key;
    for (const Axis& axis : field.axes)
      key.insert(key.end(), {static_cast<std::size_t>(axis.degree), axis.period});
    return key;
  }

  static std::size_t bytes_of(const Window& window) {
    return sample_count(shape_of(window)) * (sizeof(double) + 4);
  }

  std::optional<Tile> find(const Field& field, const Window& window) {
    const auto covers = [](Range a, Range b) { return a.begin <= b.begin && b.end <= a.end; };
    const std::vector<std::size_t> key = axes_key(field);
    const std::lock_guard lock(mutex);
    for (const Entry& entry : entries) {
      if (entry.axes == key && std::ranges::equal(entry.window, window, covers)) return entry.tile;
    }
    return {};
  }

  void keep(const Field& field, const Window& window, const Tile& tile) {
    const std::lock_guard lock(mutex);
    entries.push_front({window, axes_key(field), tile});
    for (bytes += bytes_of(window); bytes > kKeptBytes && entries.size() > 1; entries.pop_back())
      bytes -= bytes_of(entries.back().window);
  }

  Spline own_spline(const Field& field) {
    const std::lock_guard lock(mutex);
    if (!stored) stored = field.stored();
    return *stored;
  }

  std::mutex mutex;
  std::optional<Spline> stored;
  std::deque<Entry> entries;
  std::size_t bytes = 0;
};

std::vector<std::size_t> array_axes(const Field& field) {
  std::vector<std::size_t> axes;
  for (std::size_t axis = field.shape.size() - (field.has_channel_axis ? 1 : 0); axis-- > 0;) {
    if (field.shape[axis] != 1) axes.push_back(axis);
  }
  return axes;
}

void place(Field& field, const Coordinates& coordinates) {
  if (sample_count(field.shape) == 0) throw Error(Status::bad_data, "the array is empty");
  const std::size_t count = field.shape.size() - (field.has_channel_axis ? 1 : 0);
  field.axes = axes_of(coordinates, std::span(field.shape).first(count));
  if (field.axes.size() > kAxisLetters.size()) {
    throw Error(Status::bad_data, "a function has at most 4 axes, and this array has " +
                                      std::to_string(field.axes.size()));
  }
  field.channels = field.has_channel_axis ? field.shape.back() : 1;
  field.curvilinear = coordinates.curvilinear;
  field.scale = coordinates.scale;
  field.offset = coordinates.offset;
  field.declared = coordinates.valid;
  if (field.scale == 1 && field.offset == 0) field.valid = field.declared;
  field.cache = std::make_shared<Field::Cache>();
}

Field open_field(ByteSpan file, const DecompressOptions& options) {
  return open_field(file, coordinates_in(Reader(file).metadata(), options), options);
}

Field open_field(ByteSpan bytes, const Coordinates& coordinates, const DecompressOptions& options) {
  if (!options.region.empty()) refuse("a field is opened whole, so it takes no region");
  const Reader file(bytes);
  const Info& header = file.header();
  DecompressOptions decoding = options;
  decoding.progress = {};
  Field field{.on_grid = !header.fitted || !header.shape.empty(),
              .stored = [file, decoding] { return file.spline(decoding); },
              .shape = header.shape,
              .has_channel_axis = header.channels && !header.shape.empty(),
              .missing = header.fills};
  place(field, field.on_grid ? coordinates : Coordinates{.valid = coordinates.valid});
  // Coding may have moved a valid sample over the edge, and a fit may overshoot it.
  const double margin = header.fitted ? HUGE_VAL : header.max_error;
  field.valid = {field.valid.lo - margin, field.valid.hi + margin};
  if (field.axes.empty()) {
    const Spline spline = field.cache->own_spline(field);
    for (const Interval side : spline.domain()) {
      const std::size_t a = field.axes.size();
      const bool named = !field.on_grid && a < coordinates.axes.size();
      Coordinate own = named ? coordinates.axes[a] : Coordinate();
      if (own.period != 0) own.period = side.hi - side.lo;
      field.axes.push_back(axis_of(own, side));
    }
    field.channels = spline.channels();
    field.valid = {-HUGE_VAL, HUGE_VAL};
    return field;
  }
  if (header.nodata) field.missing.push_back(*header.nodata);
  field.read = [file, decoding](std::span<const Range> region) {
    DecompressOptions part = decoding;
    part.region.assign(region.begin(), region.end());
    return file.read(part);
  };
  return field;
}

Array samples_in(const Field& field, std::span<const Range> region) {
  const std::vector<std::size_t> places = array_axes(field);
  for (std::size_t a = 0; a < places.size(); ++a) {
    const std::size_t period = field.axes[a].period;
    const std::size_t axis = places[a];
    const Range wanted = region[axis];
    if (period == 0 || wanted.end <= period) continue;
    std::vector<Range> own(region.begin(), region.end());
    const bool whole = 2 * length(wanted) > period;
    Array part;
    Array all;
    for (std::size_t at = wanted.begin; at < wanted.end;) {
      const Range run = {at % period, std::min(at % period + (wanted.end - at), period)};
      own[axis] = whole ? Range{0, period} : run;
      if (!whole || at == wanted.begin) part = samples_in(field, own);
      if (!whole && length(run) == length(wanted)) return part;
      if (at == wanted.begin) all = make_array(part.dtype, shape_of(region), part.channels);
      const std::size_t to = at - wanted.begin;
      copy_samples(whole ? part_along(part.view(), axis, run) : part.view(),
                   part_along(all.mutable_view(), axis, {to, to + length(run)}));
      at += length(run);
    }
    return all;
  }
  return field.read(region);
}

std::vector<double> measurements_in(const Field& field, const Array& samples) {
  std::vector<NoData> marks;
  marks.reserve(field.missing.size());
  for (const double value : field.missing) marks.push_back(NoData::of(value, samples.dtype));
  RangeFinder finder(marks);
  finder.add(samples.view());
  for (const double fill : finder.finish().fills) marks.push_back({fill, fill});
  std::vector<double> values(sample_count(samples.shape));
  for_each_value(samples, [&](std::size_t i, double value) {
    const bool missing = value < field.valid.lo || value > field.valid.hi ||
                         std::ranges::any_of(marks, [&](NoData mark) { return mark.marks(value); });
    values[i] = missing ? NAN : value;
  });
  return values;
}

void fields::require_usable(const Field& field) {
  if (!field.cache || field.axes.empty()) refuse("the field has no axes");
  for (const Axis& axis : field.axes) {
    if (!axis.fault.empty()) throw Error(Status::bad_data, axis.fault);
  }
}

std::vector<double> fields::tile_sides(const Field& field) {
  const std::size_t d = std::min(field.axes.size(), kVolumeAxes);
  auto samples = static_cast<double>(field.channels);
  for (std::size_t a = 0; a < d; ++a) samples *= field.axes[a].domain.hi + 1;
  std::vector<double> sides(d, is_stored(field) || samples <= kWholeVolume ? HUGE_VAL : kSide[d]);
  return sides;
}

void fields::for_each_tile(const Field& field, std::span<const IndexBox> boxes, std::size_t volume,
                           int threads, Callback<std::size_t, const Tile&> visit) {
  if (is_stored(field)) {
    const Tile tile{field.cache->own_spline(field)};
    for (std::size_t i = 0; i < boxes.size(); ++i) visit(i, tile);
    return;
  }
  const std::vector<double> sides = tile_sides(field);
  const std::size_t d = sides.size();
  const std::vector<std::size_t> places = array_axes(field);
  const double cell = std::isinf(sides[0]) ? static_cast<double>(kWholeVolume) : kCell[d];
  std::map<std::array<double, kVolumeAxes>, std::vector<std::pair<std::size_t, Window>>> groups;
  for (std::size_t i = 0; i < boxes.size(); ++i) {
    if (const auto kept = field.cache->find(field, window_for(field, boxes[i], volume, 1))) {
      visit(i, *kept);
      continue;
    }
    std::array<double, kVolumeAxes> group = {};
    for (std::size_t a = 0; a < d; ++a) {
      const double chunk = field.chunk.empty() ? 1 : static_cast<double>(field.chunk[places[a]]);
      group[a] = std::floor(boxes[i][a].lo / std::max(sides[a] * kReadTogether[d], chunk + 1));
    }
    groups[group].emplace_back(i, window_for(field, boxes[i], volume, cell));
  }
  for (const auto& group : groups) {
    const auto& members = group.second;
    Window hull = members[0].second;
    for (const auto& [i, window] : members) {
      for (std::size_t a = 0; a < hull.size(); ++a)
        hull[a] = {std::min(hull[a].begin, window[a].begin), std::max(hull[a].end, window[a].end)};
    }
    const Array samples = samples_in(field, hull);
    View all = samples.view();
    all.strides = checked_strides(all);
    for (const auto& [i, window] : members) {
      Window within = window;
      for (std::size_t a = 0; a < hull.size(); ++a)
        within[a] = {window[a].begin - hull[a].begin, window[a].end - hull[a].begin};
      const Tile tile = make_tile(field, window, cut(all, within), threads);
      field.cache->keep(field, window, tile);
      visit(i, tile);
    }
  }
}

}  // namespace thb
