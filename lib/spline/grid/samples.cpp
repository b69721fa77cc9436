#include "spline/grid/samples.hpp"

#include <thb/parallel.hpp>
#include <thb/samples.hpp>

#include <algorithm>
#include <cstring>

#include "spline/grid/fill.hpp"

namespace thb::spline {
namespace {

template <class T>
T load(const char* address) {
  T value;
  std::memcpy(&value, address, sizeof value);
  return value;
}

// Free of branches, so that it vectorises.
template <class T>
bool all_finite(const char* row, std::int64_t count) {
  unsigned special = 0;
  for (std::int64_t x = 0; x < count; ++x) {
    const T value = load<T>(row + x * sizeof(T));
    special |= static_cast<unsigned>(value * T{0} != T{0});
  }
  return special == 0;
}

}  // namespace

std::size_t Mask::run_from(std::uint64_t sample) const {
  return std::upper_bound(ends.begin(), ends.end(), sample) - ends.begin();
}

bool Mask::contains(std::uint64_t sample) const {
  const std::size_t run = run_from(sample);
  return run < begins.size() && begins[run] <= sample;
}

void Mask::add(std::uint64_t sample, std::uint64_t value) {
  if (ends.empty() || ends.back() != sample || bits.back() != value) {
    begins.push_back(sample);
    ends.push_back(sample);
    bits.push_back(value);
  }
  ++ends.back();
}

std::vector<std::size_t> GridLayout::axes() const {
  return dimensions_of(shape, channels);
}

int GridLayout::dimensions() const {
  return std::max(static_cast<int>(axes().size()), 1);
}

Index GridLayout::size() const {
  Index size = {1, 1, 1};
  std::size_t a = 0;
  for (const std::size_t axis : axes()) size.at(a++) = static_cast<std::int64_t>(shape[axis]);
  return size;
}

void require_single_volume(const GridLayout& layout) {
  if (sample_count(layout.shape) == 0) {
    throw Error(Status::invalid_argument, "the array is empty, so it is not a function");
  }
  if (layout.dimensions() > 3) {
    throw Error(Status::invalid_argument,
                "the array has " + std::to_string(layout.dimensions()) +
                    " dimensions, but a spline has at most 3; take one volume of the stack");
  }
}

namespace {

void find_missing(const SampleView& samples, GridLayout& layout) {
  const Index size = layout.size();
  const auto& strides = samples.strides;
  Mask& mask = layout.missing;
  const IndexBox rows{{}, {size[1], size[2], static_cast<std::int64_t>(layout.channel_count())}};
  with_type(layout.dtype, [&](auto type) {
    using T = decltype(type);
    std::uint64_t first = 0;
    for_each(rows, [&](const Index& i) {
      const char* row = samples.data + i[0] * strides[1] + i[1] * strides[2] + i[2] * strides[3];
      const bool clean = samples.nodata.empty() && samples.fills.empty() &&
                         strides[0] == sizeof(T) && all_finite<T>(row, size[0]);
      for (std::int64_t x = 0; !clean && x < size[0]; ++x) {
        const auto value = static_cast<double>(load<T>(row + x * strides[0]));
        if (!samples.missing(value)) continue;
        std::uint64_t bits = 0;
        std::memcpy(&bits, row + x * strides[0], sizeof(T));
        mask.add(first + x, bits);
      }
      first += size[0];
    });
  });
}

}  // namespace

Markers Markers::found_in(const View& view, std::optional<double> nodata, int threads) {
  RangeFinder finder({NoData::of(nodata, view.dtype)});
  if (size_of(view.dtype) > 1) finder.add(view, threads);
  return {nodata, finder.finish().fills};
}

GridLayout layout_of(const View& view, const Markers& markers) {
  GridLayout layout{view.dtype, view.shape, view.channels, markers.nodata};
  checked_strides(view);
  require_single_volume(layout);
  SampleView samples(view, layout.axes(), markers.nodata);
  samples.fills = markers.fills;
  if (is_float(view.dtype) || !samples.nodata.empty() || !samples.fills.empty())
    find_missing(samples, layout);
  return layout;
}

GridSamples::GridSamples(const View& view, const Markers& markers, int threads)
    : layout_(layout_of(view, markers)), size_(layout_.size()) {
  size_[0] = std::max<std::int64_t>(size_[0], 2);
  filled_ = original_ = SampleView(view, layout_.axes(), markers.nodata);
  original_.fills = markers.fills;
  if (!layout_.missing.begins.empty()) fill(threads);
}

Extent GridSamples::extent() const {
  Extent extent;
  std::ranges::copy(size_, extent.begin());
  return extent;
}

Interval GridSamples::range() const {
  Interval range{INFINITY, -INFINITY};
  std::vector<double> row(original_.extent[0]);
  for (std::size_t c = 0; c < original_.channels; ++c) {
    for_each_row(original_.extent, [&](std::size_t y, std::size_t z) {
      original_.read_observed({{{0, row.size()}, {y, y + 1}, {z, z + 1}}}, c, row.data(),
                              row.size());
      for (const double value : row)
        range = {value < range.lo ? value : range.lo, value > range.hi ? value : range.hi};
    });
  }
  return range;
}

void GridSamples::require_exact_doubles() const {
  if (layout_.dtype != Dtype::i64 && layout_.dtype != Dtype::u64) return;
  if (const auto [lo, hi] = range(); std::max(-lo, hi) >= 0x1p53) {
    throw Error(Status::invalid_argument,
                "integers from 2^53 on cannot be fitted; compress them, or convert them to f64");
  }
}

void GridSamples::fill(int threads) {
  const IndexBox all{{}, size_};
  copy_.resize(layout_.channel_count() * all.count());
  parallel_for(layout_.channel_count(), threads, [&](std::size_t c) {
    const std::span<double> channel = std::span(copy_).subspan(c * all.count(), all.count());
    read_observed(all, c, channel.data(), size_[0]);
    const Extent extent = this->extent();
    fill_holes<double>({channel.data(), extent, {1, extent[0], extent[0] * extent[1]}}, threads,
                       {.sweeps = 12});
  });
  filled_.data = reinterpret_cast<const char*>(copy_.data());
  filled_.dtype = Dtype::f64;
  filled_.strides[0] = sizeof(double);
  for (int a = 0; a < 3; ++a) filled_.strides[a + 1] = filled_.strides[a] * size_[a];
}

void GridSamples::read_filled(const IndexBox& box, std::size_t channel, double offset, double* out,
                              std::size_t stride) const {
  filled_.read(box_of(box), channel, offset, out, stride);
}

void GridSamples::read_filled(const Box& box, std::size_t channel, const Grid<double>& out) const {
  for (std::size_t z = 0; z < length(box[2]); ++z) {
    const Range slice = {box[2].begin + z, box[2].begin + z + 1};
    filled_.read({box[0], box[1], slice}, channel, 0, out.row(0, z), out.stride[1]);
  }
}

Buffer<double> GridSamples::filled(std::size_t channel) const {
  Buffer<double> values(extent());
  read_filled(whole(values.extent), channel, values);
  return values;
}

void GridSamples::read_observed(const IndexBox& box, std::size_t channel, double* out,
                                std::size_t stride) const {
  if (layout_.missing.begins.empty()) return original_.read(box_of(box), channel, 0, out, stride);
  original_.read_observed(box_of(box), channel, out, stride);
}

}  // namespace thb::spline
