#include "io/units.hpp"

#include <thb/nodata.hpp>
#include <thb/samples.hpp>

#include <algorithm>
#include <cmath>

#include "io/image/geo.hpp"
#include "io/image/tiff_tags.hpp"
#include "io/image/tiff_text.hpp"

namespace thb::io {
namespace {

std::vector<double> shares_of_each_range(const Dataset& dataset, double share, int threads) {
  View channel = dataset.array.view();
  channel.strides = checked_strides(channel);
  channel.channels = false;
  std::vector<double> bounds(channel.shape.back());
  channel.shape.pop_back();
  channel.strides.pop_back();
  for (std::size_t c = 0; c < bounds.size(); ++c) {
    channel.data = dataset.array.data.data() + c * size_of(channel.dtype);
    RangeFinder finder({NoData::of(dataset.nodata, channel.dtype)});
    finder.add(channel, threads);
    const DataRange range = finder.finish();
    bounds[c] = range.lo < range.hi ? range.share(share) : 0;
  }
  return bounds;
}

// The least and the greatest size of a physical value.
Interval physical_sizes(const Dataset& dataset) {
  const Scaling& scaling = dataset.metadata.scaling;
  const NoData marked = NoData::of(dataset.nodata, dataset.array.dtype);
  Interval sizes = {INFINITY, 0};
  for_each_value(dataset.array, [&](std::size_t, double stored) {
    if (marked.missing(stored)) return;
    const double size = std::abs(scaling.offset + scaling.scale * stored);
    sizes = {std::min(sizes.lo, size), std::max(sizes.hi, size)};
  });
  return {std::min(sizes.lo, sizes.hi), sizes.hi};
}

// How far a reader's rounding may move two physical values of up to `size` apart. Astropy scales
// small types in single precision.
double rounding_allowance(const Dataset& dataset, double size) {
  const auto [scale, offset] = dataset.metadata.scaling;
  const Dtype dtype = dataset.array.dtype;
  const double ulp = size_of(dtype) <= 2 || dtype == Dtype::f32 ? 0x1p-23 : 0x1p-52;
  const double reach = size + std::abs(offset);
  // Whole multiples of a power of two are not rounded at all.
  const double unit = std::ldexp(1, std::min(std::ilogb(scale), 0));
  const bool exact =
      !is_float(dtype) && std::fmod(scale, unit) == 0 && std::fmod(offset, unit) == 0;
  return exact && reach * ulp < unit ? 0 : 2 * ulp * reach;
}

}  // namespace

std::vector<GridAxis> grid_axes(const Metadata& metadata, std::span<const std::size_t> shape,
                                bool channels) {
  const std::size_t depth = channels && !shape.empty() ? shape.back() : 1;
  if (channels && !shape.empty()) shape = shape.first(shape.size() - 1);
  if (metadata.axes.size() == shape.size()) return metadata.axes;
  std::vector<GridAxis> axes(shape.size());
  if (metadata.sample_rate != 0 && shape.size() == 1)
    axes[0] = {"t", "s", 0, 1.0 / metadata.sample_rate};
  if (shape.size() < 2) return axes;

  const std::size_t samples = metadata.folding ? std::max(metadata.folding->samples, 1U) : depth;
  const Pages pages = {sample_count(shape.first(shape.size() - 2)) * (depth / samples),
                       {shape[shape.size() - 2], shape.back(), samples},
                       is_planar(metadata.tiff_tags)};
  read_voxel_size(metadata.tiff_tags, pages, metadata.folding.has_value(), axes);
  if (metadata.orientation >= 5) std::swap(axes[0], axes[1]);
  read_map_axes(metadata.tiff_tags, axes[0], axes[1]);
  return axes;
}

void adapt_bounds(const Dataset& dataset, CompressOptions& settings) {
  const Metadata& metadata = dataset.metadata;
  if (settings.target == Target::lossless) return;
  if (metadata.folding && settings.target == Target::rel_error && settings.channel_errors.empty()) {
    settings.channel_errors = shares_of_each_range(dataset, settings.value, settings.threads);
  }
  if (metadata.scaling == Scaling{}) return;

  const double scale = std::abs(metadata.scaling.scale);
  const bool whole = !is_float(dataset.array.dtype);
  for (double& value : settings.keep) {
    value = (value - metadata.scaling.offset) / metadata.scaling.scale;
    if (whole) value = std::round(value);
  }
  const Interval sizes = physical_sizes(dataset);
  // An offset takes the stored zero from the physical one, so only an absolute bound is left.
  if (settings.target == Target::pointwise_error && metadata.scaling.offset != 0) {
    settings.target = Target::max_error;
    settings.value *= sizes.lo;
  }
  const double allowance = rounding_allowance(dataset, sizes.hi);
  const auto to_stored = [&](double& bound) {
    const double safe = std::max(bound - allowance, 0.0) / scale;
    bound = whole && std::floor(safe) == std::floor(bound / scale) ? bound / scale : safe;
  };
  if (settings.target == Target::max_error) to_stored(settings.value);
  std::ranges::for_each(settings.channel_errors, to_stored);
}

void to_physical_units(Info& info, const Metadata& metadata) {
  const double scale = std::abs(metadata.scaling.scale);
  if (info.target == Target::max_error) info.target_value *= scale;
  info.max_error *= scale;
  info.reached_error *= scale;
  for (double& error : info.channel_errors) error *= scale;
  for (double& fill : info.fills) fill = metadata.scaling.offset + metadata.scaling.scale * fill;
  for (Info::Level& level : info.levels) {
    if (level.rms_error) *level.rms_error *= scale;
  }
}

void apply_scaling(Dataset& dataset) {
  const Scaling scaling = std::exchange(dataset.metadata.scaling, {});
  if (scaling == Scaling{}) return;
  const Array& stored = dataset.array;
  const NoData marked = NoData::of(std::exchange(dataset.nodata, {}), stored.dtype);
  Array physical = make_array(Dtype::f64, stored.shape, stored.channels);
  auto* values = reinterpret_cast<double*>(physical.data.data());
  for_each_value(stored, [&](std::size_t i, double sample) {
    values[i] = marked.marks(sample) ? NAN : scaling.offset + scaling.scale * sample;
  });
  dataset.array = std::move(physical);
}

}  // namespace thb::io
