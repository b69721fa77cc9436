// A caller's array of any type and strides, read as doubles along x, y, z and its channels.
#pragma once

#include <thb/nodata.hpp>

#include "base/grid.hpp"

namespace thb {

/// The axes of `shape` that count as dimensions, x first. There are none for a single sample.
std::vector<std::size_t> dimensions_of(std::span<const std::size_t> shape, bool channels);

/// The array must outlive it.
struct SampleView {
  SampleView() = default;
  /// Checks `array`. `axes` has its axis for x, and perhaps for y and z; others stay at index 0.
  SampleView(const View& array, std::span<const std::size_t> axes, std::optional<double> marker);

  const char* address(const Extent& at, std::size_t channel) const {
    std::ptrdiff_t offset = static_cast<std::ptrdiff_t>(channel) * strides[3];
    for (int a = 0; a < 3; ++a) offset += static_cast<std::ptrdiff_t>(at[a]) * strides[a];
    return data + offset;
  }

  /// Writes `box` less `offset` to rows that are `stride` apart.
  void read(const Box& box, std::size_t channel, double offset, double* out,
            std::size_t stride) const;
  /// The same with NaN for missing samples.
  void read_observed(const Box& box, std::size_t channel, double* out, std::size_t stride) const;

  const char* data = nullptr;
  Dtype dtype = Dtype::f64;
  Extent extent = {1, 1, 1};
  std::size_t channels = 1;
  std::array<std::ptrdiff_t, 4> strides = {};  ///< Of x, y, z and the channel, in bytes.
  NoData nodata;
  std::vector<double> fills;

  bool missing(double sample) const {
    return nodata.missing(sample) || std::ranges::find(fills, sample) != fills.end();
  }
};

}  // namespace thb
