// How the axes of a region or a resampled array relate to those of the whole array.
#pragma once

#include <thb/thb.hpp>

#include <cmath>

namespace thb::io {

/// Sample i of the new axis lies at offset + step * i in the old one.
struct AxisMap {
  std::size_t from = 1;  ///< The old length.
  std::size_t to = 1;
  double offset = 0;
  double step = 1;
  bool uneven = false;  ///< The new samples only keep to that on average.

  bool changed() const { return from != to || offset != 0 || resampled(); }
  bool resampled() const { return uneven || step != 1 || offset != std::floor(offset); }
  /// Whether the new samples are a run of the old ones. Those of a closed axis may pass its seam.
  bool is_slice() const {
    return !resampled() && offset >= 0 &&
           offset + static_cast<double>(to - 1) < static_cast<double>(from);
  }
  std::size_t nearest(std::size_t i) const;
};

/// For an array of `shape` that covers `region`. Its first and last samples lie on those of the
/// region, and a single sample in the middle.
std::vector<AxisMap> axis_maps(std::span<const std::size_t> whole, std::span<const Range> region,
                               std::span<const std::size_t> shape);

/// The place in the old array, in C order, that is nearest to place `index` of the new one.
std::size_t nearest_index(std::span<const AxisMap> maps, std::size_t index);

/// Resamples all of `from` to the shape of `to` without making new values.
void pick_nearest(const Array& from, Array& to);

}  // namespace thb::io
