// Masks that say which pixels are valid, apart from their values.
#pragma once

#include "io/axis_map.hpp"
#include "io/dataset.hpp"

namespace thb::io {

void append_pixels(Mask& mask, bool valid, std::uint64_t count = 1);

/// `pixels` is 0 where masked.
void append_pixels(Mask& mask, ByteSpan pixels);

/// An array of u8 and of this shape: 1 where valid, and 0 where masked.
Array mask_pixels(const Mask& mask, const std::vector<std::size_t>& shape);

/// The mask of a region or a resampled array. `maps` leave out the channels.
Mask follow_mask(const Mask& mask, std::span<const AxisMap> maps);

/// The finite value that all masked samples have, if there is one and no valid sample has it.
std::optional<double> value_under_mask(const Array& array, const Mask& mask);

/// Masks the pixels that have `value` in any channel.
Mask mask_of_value(const Array& array, double value);

}  // namespace thb::io
