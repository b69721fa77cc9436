#include "render/resample.hpp"

#include <thb/file.hpp>
#include <thb/grid.hpp>
#include <thb/parallel.hpp>
#include <thb/samples.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>

#include "io/axis_map.hpp"
#include "render/grid.hpp"
#include "render/low_pass.hpp"
#include "render/preview.hpp"

namespace thb::render {
namespace {

// A sample this far away moves an interpolating spline by less than a double's rounding.
constexpr double kInterpolationReach = 48;

[[noreturn]] void refuse(const std::string& cause) {
  throw Error(Status::invalid_argument, cause);
}

// One part for each of `whole`, which is slowest axis first.
std::vector<Interval> checked_region(std::span<const Interval> region, std::vector<Interval> whole,
                                     bool of_samples) {
  if (region.size() > whole.size()) {
    refuse(fmt::format("the region has {} axes, but the file has {}", region.size(), whole.size()));
  }
  for (std::size_t axis = 0; axis < region.size(); ++axis) {
    const Interval limits = whole[axis];
    const double lo = region[axis].lo == -HUGE_VAL ? limits.lo : region[axis].lo;
    const double hi = region[axis].hi == HUGE_VAL ? limits.hi : region[axis].hi;
    if (!(limits.lo <= lo && (of_samples ? lo < hi : lo <= hi) && hi <= limits.hi)) {
      refuse(
          fmt::format("the region {}:{} is empty or leaves {}:{}", lo, hi, limits.lo, limits.hi));
    }
    if (of_samples && (lo != std::floor(lo) || hi != std::floor(hi))) {
      refuse(fmt::format("a grid's region counts whole samples, but is {}:{}", lo, hi));
    }
    whole[axis] = {lo, hi};
  }
  return whole;
}

// An empty array like `unchanged`, but with the lengths that the options give to its `axes`.
Array make_result(Array unchanged, std::span<const std::size_t> axes,
                  const ResampleOptions& options) {
  std::vector<std::size_t>& shape = unchanged.shape;
  const std::vector<std::size_t>& asked = options.shape;
  const std::size_t channel_axes = unchanged.channels ? 1 : 0;
  if (asked.size() == axes.size()) {
    for (std::size_t a = 0; a < axes.size(); ++a) shape[axes[a]] = asked[axes.size() - 1 - a];
  } else if (asked.size() == shape.size() || asked.size() + channel_axes == shape.size()) {
    for (const std::size_t axis : axes) shape[axis] = asked[axis];
    if (const auto axis = std::ranges::mismatch(asked, shape); axis.in1 != asked.end()) {
      refuse(fmt::format("axis {} of the shape is not a dimension, and must keep its length of {}",
                         axis.in1 - asked.begin(), *axis.in2));
    }
  } else {
    refuse(fmt::format("the shape has {} axes, but the file has {} dimensions", asked.size(),
                       axes.size()));
  }
  if (sample_count(shape) == 0) refuse("the shape is empty");
  const std::uint64_t bytes = sample_count(shape) * size_of(unchanged.dtype);
  if (bytes > options.max_bytes) {
    throw Error(
        Status::limit_exceeded,
        fmt::format("the result takes {} bytes, and the limit is {}", bytes, options.max_bytes));
  }
  return make_array(unchanged.dtype, shape, unchanged.channels);
}

// The nearest sample of the type that is not `nodata`.
template <class T>
T to_valid_sample(double value, std::optional<double> nodata) {
  const T sample = to_sample<T>(value);
  if (kIsFloat<T> || sample != nodata) return sample;
  const bool down = sample == std::numeric_limits<T>::max() ||
                    (value < sample && sample > std::numeric_limits<T>::lowest());
  return static_cast<T>(down ? sample - 1 : sample + 1);
}

void store(std::span<const double> values, std::optional<double> nodata, Array& result,
           std::size_t first) {
  with_type(result.dtype, [&](auto sample) {
    for (std::size_t i = 0; i < values.size(); ++i) {
      sample = to_valid_sample<decltype(sample)>(within_type(values[i], result.dtype), nodata);
      std::memcpy(&result.data[(first + i) * sizeof sample], &sample, sizeof sample);
    }
  });
}

// Where one dimension is read, and the filter that follows if it shrinks.
struct Dimension {
  std::vector<double> positions;
  std::optional<LowPass> filter = {};
};

using RowSource = std::function<std::vector<double>(std::size_t row)>;

// Rows count along y, and then z.
RowSource rows_of(const Spline& spline, std::span<const Dimension> dimensions) {
  return [=](std::size_t row) {
    std::vector<std::vector<double>> positions = {dimensions[0].positions};
    for (const Dimension& dimension : dimensions.subspan(1)) {
      positions.push_back({dimension.positions[row % dimension.positions.size()]});
      row /= dimension.positions.size();
    }
    return values_at(spline, lattice(positions), 1);
  };
}

// `volume` is [z][y][x][channels].
RowSource rows_of(const View& volume, std::span<const double> markers) {
  return [whole = Plane(volume, std::array<std::size_t, 2>{2, 1}, markers)](std::size_t row) {
    Plane plane = whole;
    plane.select(0, row / plane.height);
    return plane.row(row % plane.height);
  };
}

Spline interpolant_of(const View& volume, const Info& info, int threads) {
  if (info.fills.empty())
    return interpolate(volume, {.degree = info.degree, .nodata = info.nodata, .threads = threads});
  const RowSource source = rows_of(volume, markers_of(info));
  std::vector<double> values;
  values.reserve(sample_count(volume.shape));
  for (std::size_t row = 0; row < volume.shape[0] * volume.shape[1]; ++row) {
    for (const double value : source(row)) values.push_back(value);
  }
  return interpolate({values.data(), Dtype::f64, volume.shape, {}, true},
                     {.degree = info.degree, .threads = threads});
}

// Where `values` are NaN, `result` takes the nearest sample of `volume`, whichever marker that is.
void copy_missing(const View& volume, std::span<const Positions> axes,
                  std::span<const double> values, std::uint8_t* result) {
  const std::vector<std::ptrdiff_t> strides = checked_strides(volume);
  const std::size_t size = size_of(volume.dtype), channels = volume.shape[3];
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!std::isnan(values[i])) continue;
    const char* sample = static_cast<const char*>(volume.data) + i % channels * size;
    for (std::size_t a = 0, rest = i / channels; a < axes.size(); rest /= axes[a++].at.size())
      sample += std::llround(axes[a].at[rest % axes[a].at.size()]) * strides[2 - a];
    std::memcpy(result + i * size, sample, size);
  }
}

// Splines and filters overshoot at steps, which would make rain negative.
void clamp_to_range_of(const View& volume, std::span<const double> markers,
                       std::span<double> values) {
  const std::size_t channels = volume.shape[3];
  std::vector<Interval> ranges(channels, {HUGE_VAL, -HUGE_VAL});
  const RowSource source = rows_of(volume, markers);
  for (std::size_t row = 0; row < volume.shape[0] * volume.shape[1]; ++row) {
    const std::vector<double> samples = source(row);
    for (std::size_t c = 0; c < channels; ++c) {
      Interval range = ranges[c];
      for (std::size_t i = c; i < samples.size(); i += channels) {
        if ((samples[i] < range.lo || samples[i] > range.hi) && std::isfinite(samples[i]))
          range = {std::min(range.lo, samples[i]), std::max(range.hi, samples[i])};
      }
      ranges[c] = range;
    }
  }
  for (std::size_t i = 0; i < values.size(); ++i) {
    const Interval range = ranges[i % channels];
    if (std::isfinite(values[i])) values[i] = std::min(std::max(values[i], range.lo), range.hi);
  }
}

// Rows are filtered as they come, so a large source is never held as doubles.
std::vector<double> resampled(const RowSource& source, std::span<const Dimension> dimensions,
                              std::size_t channels, int threads, const Progress& progress) {
  const auto length = [](const Dimension& d) {
    return d.filter ? d.filter->taps().size() : d.positions.size();
  };
  std::size_t rows = 1, inner = length(dimensions[0]) * channels;
  for (const Dimension& dimension : dimensions.subspan(1)) rows *= dimension.positions.size();
  std::vector<double> values(rows * inner);
  const std::size_t batch = rows / 64 + 64;
  for (std::size_t first = 0; first < rows; first += batch) {
    parallel_for(std::min(batch, rows - first), threads, [&](std::size_t i) {
      std::vector<double> row = source(first + i);
      if (dimensions[0].filter) row = dimensions[0].filter->apply(row, channels, 1);
      std::ranges::copy(row, &values[(first + i) * inner]);
    });
    if (progress) progress(std::min(1.0, static_cast<double>(first + batch) / rows));
  }
  for (const Dimension& dimension : dimensions.subspan(1)) {
    if (dimension.filter) values = dimension.filter->apply(values, inner, threads);
    inner *= length(dimension);
  }
  return values;
}

// A function has no size to shrink from, so the samples are its values.
Array sample_function(const Spline& spline, const ResampleOptions& options) {
  const std::vector<Interval> domain = spline.domain();
  const auto region = checked_region(options.region, {domain.rbegin(), domain.rend()}, false);
  Array like{Dtype::f64, std::vector<std::size_t>(domain.size()), spline.channels() > 1};
  if (like.channels) like.shape.push_back(spline.channels());
  const auto axes = dimension_axes(like.shape, like.channels);
  Array result = make_result(like, axes, options);
  std::vector<Dimension> dimensions;
  dimensions.reserve(axes.size());
  for (const std::size_t axis : axes)
    dimensions.push_back({spaced(region[axis], result.shape[axis])});
  store(resampled(rows_of(spline, dimensions), dimensions, spline.channels(), options.threads,
                  options.progress),
        {}, result, 0);
  return result;
}

// The samples to read around a region, and where the result lies among them.
struct Resampling {
  std::vector<Range> window = {};
  std::vector<Positions> axes = {};
  bool grows = false;
};

Resampling resampling_for(const Info& info, std::span<const Range> region,
                          std::span<const std::size_t> axes, std::span<const std::size_t> shape) {
  Resampling plan{{region.begin(), region.end()}};
  for (const std::size_t axis : axes)
    plan.grows |= shape[axis] > region[axis].end - region[axis].begin;
  for (const std::size_t axis : axes) {
    const double first = region[axis].begin, last = region[axis].end - 1;
    const bool shrinks = shape[axis] < last - first + 1;
    const double step = shape[axis] > 1 ? (last - first) / (shape[axis] - 1) : last - first + 1;
    const double margin = std::ceil(
        std::max(shrinks ? LowPass::kReach * step : 0, plan.grows ? kInterpolationReach : 0));
    const double begin = std::max(first - margin, 0.0),
                 end = std::min<double>(last + 1 + margin, info.shape[axis]);
    plan.window[axis] = {static_cast<std::size_t>(begin), static_cast<std::size_t>(end)};
    plan.axes.push_back({spaced({first - begin, last - begin}, shape[axis]), shrinks ? step : 1});
  }
  return plan;
}

Dimension dimension_for(const Positions& positions, std::size_t samples) {
  if (positions.step <= 1) return {positions.at};
  return {spaced({0, samples - 1.0}, samples), LowPass(samples, positions.at, positions.step)};
}

// Resamples each volume of the plan's window, which is `decoded`. Only a fit needs `parsed`.
void resample_samples(const Reader* parsed, const Array& decoded, const Info& info,
                      const Resampling& plan, const ResampleOptions& options, Array& result) {
  const auto axes = dimension_axes(info.shape, info.channels);
  const std::size_t channels = info.channels ? result.shape.back() : 1;
  // A fit grows as the function that it is.
  const bool as_fitted = parsed != nullptr && plan.grows && info.fitted &&
                         (!info.channels || channels == info.shape.back());
  View volume{nullptr, info.dtype, {1, 1, 1, channels}, {}, true};
  std::vector<Dimension> dimensions;
  for (std::size_t a = 0; a < axes.size(); ++a) {
    volume.shape[2 - a] = decoded.shape[axes[a]];
    dimensions.push_back(dimension_for(plan.axes[a], volume.shape[2 - a]));
    for (double& position : dimensions[a].positions)
      position += as_fitted ? plan.window[axes[a]].begin : 0;
  }
  const std::vector<double> markers = markers_of(info);
  const std::size_t volumes = sample_count(decoded.shape) / sample_count(volume.shape);
  for (std::size_t v = 0; v < volumes; ++v) {
    volume.data = &decoded.data[v * (decoded.data.size() / volumes)];
    const RowSource source =
        as_fitted    ? rows_of(parsed->spline({.max_bytes = options.max_bytes}), dimensions)
        : plan.grows ? rows_of(interpolant_of(volume, info, options.threads), dimensions)
                     : rows_of(volume, markers);
    auto values = resampled(source, dimensions, channels, options.threads, [&](double share) {
      if (options.progress) options.progress((v + share) / volumes);
    });
    if (!as_fitted) clamp_to_range_of(volume, markers, values);
    store(values, info.nodata, result, v * values.size());
    copy_missing(volume, plan.axes, values, &result.data[v * (result.data.size() / volumes)]);
  }
}

Array resample_grid(const Reader& parsed, ByteSpan file, const Info& info,
                    const ResampleOptions& options) {
  const auto axes = dimension_axes(info.shape, info.channels);
  if (sample_count(info.shape) == 0 || axes.empty())
    throw Error(Status::bad_data, "resampling needs at least two samples");
  std::vector<Interval> whole;
  for (const std::size_t length : info.shape) whole.push_back({0, 1.0 * length});
  std::vector<Range> region;
  Array like{info.dtype, {}, info.channels};
  for (const Interval part : checked_region(options.region, whole, true)) {
    region.push_back({static_cast<std::size_t>(part.lo), static_cast<std::size_t>(part.hi)});
    like.shape.push_back(region.back().end - region.back().begin);
  }
  Array result = make_result(like, axes, options);
  const DecompressOptions decoding{region, options.threads, options.max_bytes, options.progress};
  const Resampling plan = resampling_for(info, region, axes, result.shape);
  if (options.smooth && !options.nearest && !info.fitted) {
    const std::vector<double> values =
        preview(file, plan.axes, {plan.window, options.threads, options.max_bytes});
    store(values, info.nodata, result, 0);
    if (!values.empty()) return result;
  }
  if (result.shape == like.shape) {
    parsed.read(result.mutable_view(), decoding);
  } else if (options.nearest) {
    io::pick_nearest(parsed.read(decoding), result);
  } else {
    resample_samples(&parsed, parsed.read({plan.window, options.threads, options.max_bytes}), info,
                     plan, options, result);
  }
  return result;
}

}  // namespace

Array resample(ByteSpan file, const ResampleOptions& options) {
  const Reader parsed(file);
  const Info described = parsed.outline({.max_bytes = options.max_bytes});
  if (described.fitted && described.shape.empty())
    return sample_function(parsed.spline({.max_bytes = options.max_bytes}), options);
  return resample_grid(parsed, file, described, options);
}

Array resample(const Array& samples, const Info& info, std::vector<Positions> positions,
               ResampleOptions options) {
  Resampling plan{.axes = std::move(positions)};
  options.shape.clear();
  for (const Positions& axis : plan.axes) {
    options.shape.insert(options.shape.begin(), axis.at.size());
    plan.grows |= axis.step <= 1;
  }
  Array result = make_result({samples.dtype, samples.shape, samples.channels},
                             dimension_axes(info.shape, info.channels), options);
  resample_samples(nullptr, samples, info, plan, options, result);
  return result;
}

}  // namespace thb::render
