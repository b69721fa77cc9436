#include "region.hpp"

#include <thb/file.hpp>
#include <thb/samples.hpp>

#include <fmt/core.h>

#include <numeric>

#include "io/axes/time_column.hpp"
#include "io/formats.hpp"
#include "io/image/tiff_tags.hpp"
#include "io/restore.hpp"
#include "io/table/numbers.hpp"
#include "io/table/rounding.hpp"
#include "io/table/spelling.hpp"
#include "render/grid.hpp"
#include "render/low_pass.hpp"
#include "render/resample.hpp"
#include "report.hpp"

namespace thb::cli {
namespace {

// What is taken of one axis, in the order of its indices.
struct Pick {
  std::vector<double> indices;
  std::vector<double> positions = {};
  double turns = 0;  // Of an axis that closes: what makes the positions those that were asked for.
};

Interval indices_within(const Axis& axis, Interval side) {
  const bool whole = std::isinf(side.lo) && std::isinf(side.hi);
  return whole ? axis.domain : indices_of(axis, side, true);
}

void add_positions(const Axis& axis, Interval side, Pick& pick) {
  for (const double index : pick.indices) pick.positions.push_back(position_at(axis, index).value);
  if (axis.period == 0 || std::isinf(side.lo)) return;
  const double turns = std::round((side.lo - std::ranges::min(pick.positions)) / axis.cycle);
  for (double& position : pick.positions) position += turns * axis.cycle;
  pick.turns = axis.step > 0 ? turns : -turns;
}

Pick pick_samples(const Axis& axis, Interval side) {
  const Interval range = indices_within(axis, side);
  const double slack = 1e-9 + axis.slack / std::abs(axis.step);
  const double first = std::ceil(range.lo - slack);
  const double count = std::floor(range.hi + slack) - first + 1;
  if (count < 1) {
    wrong_usage(fmt::format(
        "--region holds no sample of {}, whose nearest are at {} and {}; --shape interpolates",
        axis.name.empty() ? "an axis" : axis.name, position_at(axis, first - 1).value,
        position_at(axis, first).value));
  }
  // Once round the circle, no sample comes twice unless the array has it twice.
  Pick pick{std::vector<double>(static_cast<std::size_t>(std::min(count, axis.domain.hi + 1)))};
  std::iota(pick.indices.begin(), pick.indices.end(), first);
  add_positions(axis, side, pick);
  return pick;
}

Pick pick_evenly(const Axis& axis, Interval side, std::size_t count) {
  const Interval range = indices_within(axis, side);
  Pick ends{{range.lo, range.hi}};
  add_positions(axis, side, ends);
  // Ends that were typed stay as they are.
  for (double& end : ends.positions) {
    for (const double typed : {side.lo, side.hi}) {
      if (std::abs(end - typed) <= 1e-9 * std::abs(axis.step) + axis.slack) end = typed;
    }
  }
  if (range.lo == range.hi && count > 1)
    wrong_usage("--region cuts an axis at one place, so its length in --shape must be 1");
  Pick pick{render::spaced(range, count),
            render::spaced({ends.positions[0], ends.positions[1]}, count), ends.turns};
  const auto period = static_cast<double>(axis.period);
  for (std::size_t i = 0; i < count && !axis.uneven.empty(); ++i) {
    const double index = index_of(axis, pick.positions[i]);
    const double turns = period > 0 ? std::round((pick.indices[i] - index) / period) : 0;
    pick.indices[i] = index + turns * period;
  }
  return pick;
}

io::AxisMap map_of(const Axis& axis, const Pick& pick, bool resampled) {
  const std::vector<double>& at = pick.indices;
  return {static_cast<std::size_t>(axis.domain.hi) + 1, at.size(),
          at[0] + pick.turns * static_cast<double>(axis.period),
          at.size() > 1 ? (at.back() - at[0]) / static_cast<double>(at.size() - 1) : 1,
          resampled && !axis.uneven.empty()};
}

// --shape may leave out the axes of length 1, a fourth axis and the channels. The result is x
// first.
std::vector<std::size_t> counts_of(const Field& field, std::span<const std::size_t> shape) {
  const std::vector<std::size_t> places = array_axes(field);
  const std::size_t rank = field.shape.size() - (field.has_channel_axis ? 1 : 0);
  if (shape.empty() || shape.size() == places.size() ||
      shape.size() == std::min<std::size_t>(places.size(), 3)) {
    return {shape.rbegin(), shape.rend()};
  }
  if (shape.size() != rank) {
    wrong_usage(fmt::format("the shape has {} axes, but the file has {} dimensions", shape.size(),
                            places.size()));
  }
  std::vector<std::size_t> counts;
  counts.reserve(places.size());
  for (const std::size_t place : places) counts.push_back(shape[place]);
  return counts;
}

// The first three axes are interpolated, or filtered where they shrink.
Array resample_picks(const Field& field, std::vector<Pick> picks, std::vector<Range> window,
                     const Options& options) {
  constexpr double kInterpolationReach = 48;
  const std::vector<std::size_t> places = array_axes(field);
  Info info = Reader(field.source->bytes()).header();
  const bool labels = !io::why_exact(field.head.metadata, info.dtype).empty();
  info.degree.clear();
  std::vector<render::Positions> axes;
  for (std::size_t a = 0; a < std::min<std::size_t>(picks.size(), 3); ++a) {
    const Axis& axis = field.axes[a];
    std::vector<double>& at = picks[a].indices;
    const double step = labels ? 1 : std::max(map_of(axis, picks[a], true).step, 1.0);
    const double margin = std::max(render::LowPass::kReach * step, kInterpolationReach);
    const auto period = static_cast<double>(axis.period);
    const double lead = period > 0 ? std::ceil(margin / period) * period : 0;
    const double begin = std::max(std::floor(at[0] + lead - margin), 0.0);
    const double last =
        std::min(std::ceil(at.back() + lead + margin), period > 0 ? HUGE_VAL : axis.domain.hi);
    window[places[a]] = {static_cast<std::size_t>(begin), static_cast<std::size_t>(last) + 1};
    for (double& index : at) index = (labels ? std::round(index) : index) + lead - begin;
    axes.push_back({std::move(at), step < 1 + 1e-9 ? 1 : step});
    info.degree.push_back(axis.degree);
  }
  return render::resample(samples_in(field, window), info, std::move(axes),
                          {.threads = options.threads, .max_bytes = options.read.max_bytes});
}

// A fit of points or of a formula has its coordinates as its domain.
Cutout sample_domain(const Field& field, std::span<const Interval> box, Options options,
                     const std::string& input) {
  for (std::size_t a = box.size(); a-- > 0;) {
    const Interval side = indices_of(field.axes[a], box[a], false);
    options.region.push_back(side);
  }
  Cutout cutout{decode_dataset(field.source->bytes(), input, options)};
  for (std::size_t axis = 0; axis < box.size(); ++axis)
    cutout.positions.push_back(
        render::spaced(options.region[axis], cutout.dataset.array.shape[axis]));
  return cutout;
}

}  // namespace

std::size_t axis_named(const Field& field, const std::string& option, const std::string& name) {
  try {
    return find_axis(field.axes, name);
  } catch (const Error& error) {
    const std::string& curved = field.curvilinear;
    wrong_usage(option + ": " + error.what() +
                (curved.empty() ? "" : "; its coordinates " + curved + " are curvilinear"));
  }
}

double position_in(const Axis& axis, const std::string& text) {
  const std::optional<double> date = io::parse_time(text);
  const double position = date ? position_of_date(axis, *date) : parse_real(text);
  if (!std::isfinite(position)) wrong_usage("expected a finite position, not " + io::quoted(text));
  return position;
}

std::vector<Interval> box_of(const Field& field, std::span<const Stretch> region) {
  const std::size_t count = field.axes.size();
  if (region.size() > count) {
    wrong_usage(fmt::format("--region has {} axes, and the function has {}", region.size(), count));
  }
  std::vector<Interval> box(count, {-HUGE_VAL, HUGE_VAL});
  std::vector<bool> given(count);
  for (std::size_t i = 0; i < region.size(); ++i) {
    const auto& [name, from, to] = region[i];
    const std::size_t a = name.empty() ? count - 1 - i : axis_named(field, "--region", name);
    if (given[a]) wrong_usage("--region has an axis twice");
    given[a] = true;
    if (!from.empty()) box[a].lo = position_in(field.axes[a], from);
    if (!to.empty()) box[a].hi = position_in(field.axes[a], to);
  }
  return box;
}

Cutout cut_field(Field field, const Options& options, const std::string& input) {
  if (std::ranges::count(options.box, "", &Stretch::axis) > 0)
    wrong_usage("--region names some axes, so it must name all that it has");
  const std::vector<Interval> box = box_of(field, options.box);
  if (!field.on_grid) return sample_domain(field, box, options, input);
  const std::vector<std::size_t> places = array_axes(field);
  const std::vector<std::size_t> counts = counts_of(field, options.shape);
  io::checked_size(field.head.array.dtype, counts, options.read);
  Cutout cutout{field.head};
  std::vector<Range> region;
  for (const std::size_t length : field.shape) {
    region.push_back({0, length});
    cutout.maps.push_back({length, length});
  }
  cutout.positions.resize(region.size());
  std::vector<Pick> picks;
  for (std::size_t a = 0; a < places.size(); ++a) {
    Axis& axis = field.axes[a];
    const bool named = !std::isinf(box[a].lo) || !std::isinf(box[a].hi);
    if (!axis.fault.empty() && named) io::refuse(axis.fault);
    if (!axis.fault.empty()) axis = Axis{axis.domain};
    const bool resampled = a < std::min<std::size_t>(counts.size(), 3);
    const Pick& pick = picks.emplace_back(resampled ? pick_evenly(axis, box[a], counts[a])
                                                    : pick_samples(axis, box[a]));
    if (a < counts.size() && counts[a] != pick.indices.size())
      wrong_usage(fmt::format("a fourth axis keeps its {} samples", pick.indices.size()));
    cutout.maps[places[a]] = map_of(axis, pick, resampled);
    if (!axis.name.empty()) cutout.positions[places[a]] = pick.positions;
    const auto first = static_cast<std::size_t>(pick.indices[0]);
    region[places[a]] = {first, first + pick.indices.size()};
    // The last sample may repeat the first, and is its own all the same.
    if (!resampled && pick.indices.back() <= axis.domain.hi) axis.period = 0;
  }

  io::Dataset& dataset = cutout.dataset;
  const bool slices = counts.empty() && std::ranges::all_of(cutout.maps, &io::AxisMap::is_slice);
  if (slices && field.source) {
    Options by_index = options;
    for (const Range range : region)
      by_index.region.push_back({static_cast<double>(range.begin), static_cast<double>(range.end)});
    dataset = decode_dataset(field.source->bytes(), input, by_index);
    return cutout;
  }
  dataset.array =
      counts.empty() ? samples_in(field, region) : resample_picks(field, picks, region, options);
  if (!field.source) return cutout;
  io::imply_format_1_alpha(dataset.metadata, Reader(field.source->bytes()).header());
  io::apply_rounding(dataset, 0);
  io::forget_spellings(dataset.metadata.table);
  const auto passes_seam = [](const io::AxisMap& map) {
    return map.offset < 0 || map.offset + map.step * static_cast<double>(map.to - 1) >
                                 static_cast<double>(map.from) - 0.5;
  };
  if (std::ranges::any_of(cutout.maps, passes_seam) &&
      !std::exchange(dataset.metadata.mask, {}).empty())
    dataset.notes.emplace_back("not kept: the mask");
  io::follow_with_time(
      dataset, field.shape[0], [&](const Axis&) { return cutout.positions[0]; },
      [&] { io::follow_maps(dataset, cutout.maps, cutout.maps[0].step); });
  io::clamp_to_depth(dataset);
  for (const std::string& message : std::exchange(dataset.notes, {})) note(options, input, message);
  return cutout;
}

io::Dataset read_in_coordinates(const Options& options, const std::string& input) {
  return about(input_name(input),
               [&] { return cut_field(open_field(input, options), options, input).dataset; });
}

}  // namespace thb::cli
