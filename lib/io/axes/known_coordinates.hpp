// The coordinates that a file's metadata gives or implies.
#pragma once

#include <thb/coordinates.hpp>

#include "io/dataset.hpp"

namespace thb::io {

/// `shape` is that of the array, and is empty for a fit of points.
Coordinates known_coordinates(const Metadata& metadata, std::span<const std::size_t> shape,
                              bool channels, std::uint64_t max_bytes);

/// Of the new samples of an axis that was cut or resampled.
std::vector<double> positions_along(const Axis& axis, const AxisMap& map);

}  // namespace thb::io
