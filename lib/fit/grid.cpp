#include "fit/grid.hpp"

#include <algorithm>
#include <cstring>

#include "base/parallel.hpp"
#include "base/view.hpp"
#include "fit/fill.hpp"

namespace thb::fitting {
namespace {

using spline::Index;
using spline::IndexBox;

template <class T>
T load(const char* address) {
  T value;
  std::memcpy(&value, address, sizeof value);
  return value;
}

template <class T>
double marker_for(double nodata) {
  const double held = to_sample<T>(nodata);
  // A float's no-data value is often written with too few digits, even past the type's limit.
  const bool matches = std::is_floating_point_v<T>
                           ? std::abs(held - nodata) <= 1e-6 * std::abs(held)
                           : held == nodata;
  return matches ? held : NAN;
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

std::vector<std::size_t> GridLayout::axes() const {
  std::vector<std::size_t> result;
  for (std::size_t axis = shape.size() - (channels ? 1 : 0); axis-- > 0;) {
    if (shape[axis] != 1) result.push_back(axis);
  }
  return result;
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

GridSamples::GridSamples(const View& view, std::optional<double> nodata, int threads)
    : layout_{view.dtype, view.shape, view.channels, nodata} {
  const std::vector<std::ptrdiff_t> strides = checked_strides(view);
  require_single_volume(layout_);
  if (view.dtype > Dtype::f64) {
    throw Error(Status::invalid_argument, "samples of " + std::string(name_of(view.dtype)) +
                                              " cannot be fitted; convert them to f32 or f64");
  }
  size_ = layout_.size();
  size_[0] = std::max<std::int64_t>(size_[0], 2);
  original_ = {static_cast<const char*>(view.data), view.dtype};
  std::size_t a = 0;
  for (const std::size_t axis : layout_.axes()) original_.strides[a++] = strides[axis];
  if (view.channels) original_.strides[3] = strides.back();
  filled_ = original_;
  if (nodata) {
    marker_ = with_type(view.dtype, [&](auto t) { return marker_for<decltype(t)>(*nodata); });
  }
  if (is_float(view.dtype) || !std::isnan(marker_)) find_missing();
  if (!layout_.missing.begins.empty()) fill(threads);
}

void GridSamples::find_missing() {
  const Index size = layout_.size();
  const auto& strides = original_.strides;
  Mask& mask = layout_.missing;
  const IndexBox rows{{}, {size[1], size[2], static_cast<std::int64_t>(layout_.channel_count())}};
  with_type(layout_.dtype, [&](auto type) {
    using T = decltype(type);
    std::uint64_t first = 0;
    for_each(rows, [&](const Index& i) {
      const char* row = original_.data + i[0] * strides[1] + i[1] * strides[2] + i[2] * strides[3];
      const bool clean =
          std::isnan(marker_) && strides[0] == sizeof(T) && all_finite<T>(row, size[0]);
      for (std::int64_t x = 0; !clean && x < size[0]; ++x) {
        const double value = load<T>(row + x * strides[0]);
        if (std::isfinite(value) && value != marker_) continue;
        std::uint64_t bits = 0;
        std::memcpy(&bits, row + x * strides[0], sizeof(T));
        if (mask.ends.empty() || mask.ends.back() != first + x || mask.bits.back() != bits) {
          mask.begins.push_back(first + x);
          mask.ends.push_back(first + x);
          mask.bits.push_back(bits);
        }
        ++mask.ends.back();
      }
      first += size[0];
    });
  });
}

void GridSamples::fill(int threads) {
  const IndexBox all{{}, size_};
  copy_.resize(layout_.channel_count() * all.count());
  parallel_for(layout_.channel_count(), threads, [&](std::size_t c) {
    const std::span<double> channel = std::span(copy_).subspan(c * all.count(), all.count());
    read_observed(all, c, channel.data(), size_[0]);
    const Extent extent = {static_cast<std::size_t>(size_[0]), static_cast<std::size_t>(size_[1]),
                           static_cast<std::size_t>(size_[2])};
    fill_holes<double>({channel.data(), extent, {1, extent[0], extent[0] * extent[1]}}, threads);
  });
  filled_ = {reinterpret_cast<const char*>(copy_.data()), Dtype::f64, {sizeof(double)}};
  for (int a = 0; a < 3; ++a) filled_.strides[a + 1] = filled_.strides[a] * size_[a];
}

void GridSamples::Memory::read(const IndexBox& box, std::size_t channel, double offset, double* out,
                               std::size_t stride) const {
  const char* first = data + box.lo[0] * strides[0] + box.lo[2] * strides[2] +
                      static_cast<std::ptrdiff_t>(channel) * strides[3];
  const std::int64_t count = box.size(0);
  const std::ptrdiff_t step = strides[0];
  with_type(dtype, [&](auto type) {
    using T = decltype(type);
    for (std::int64_t z = 0; z < box.size(2); ++z) {
      for (std::int64_t y = box.lo[1]; y < box.hi[1]; ++y, out += stride) {
        const char* row = first + y * strides[1] + z * strides[2];
        if (step == sizeof(T)) {
          for (std::int64_t x = 0; x < count; ++x) out[x] = load<T>(row + x * sizeof(T)) - offset;
        } else {
          for (std::int64_t x = 0; x < count; ++x) out[x] = load<T>(row + x * step) - offset;
        }
      }
    }
  });
}

void GridSamples::read_filled(const IndexBox& box, std::size_t channel, double offset, double* out,
                              std::size_t stride) const {
  filled_.read(box, channel, offset, out, stride);
}

spline::FloatRows GridSamples::float_rows(const IndexBox& box, std::size_t channel) const {
  constexpr std::ptrdiff_t kSize = sizeof(float);
  const auto& strides = filled_.strides;
  const char* first = filled_.data + static_cast<std::ptrdiff_t>(channel) * strides[3];
  for (int a = 0; a < 3; ++a) first += box.lo[a] * strides[a];
  const bool usable = filled_.dtype == Dtype::f32 && strides[0] == kSize && box.hi[0] <= size_[0] &&
                      (reinterpret_cast<std::ptrdiff_t>(first) | strides[1]) % kSize == 0;
  if (!usable) return {};
  return {reinterpret_cast<const float*>(first), strides[1] / kSize};
}

void GridSamples::read_observed(const IndexBox& box, std::size_t channel, double* out,
                                std::size_t stride) const {
  original_.read(box, channel, 0, out, stride);
  if (layout_.missing.begins.empty()) return;
  for (std::int64_t row = 0; row < box.size(1) * box.size(2); ++row, out += stride) {
    for (std::int64_t x = 0; x < box.size(0); ++x) {
      if (std::isinf(out[x]) || out[x] == marker_) out[x] = NAN;
    }
  }
}

}  // namespace thb::fitting
