// Making decoded samples and their metadata agree again.
#pragma once

#include "io/dataset.hpp"

namespace thb::io {

/// Brings samples back within the file's maxval or bit depth. The originals lay within it, so no
/// error grows.
void clamp_to_depth(Dataset& dataset);

/// Adapts georeferencing, the sample rate and text columns to a dataset whose array was cut from
/// one of `whole` shape by `region` (a range for every axis), and perhaps resampled so that its
/// first and last samples stay in place. What cannot follow is dropped, with a note.
void follow_region(Dataset& dataset, std::span<const std::size_t> whole,
                   std::span<const Range> region);

/// Whether raster position 0 is the centre of the first pixel, and not its corner.
bool pixel_is_point(const Metadata& metadata);

}  // namespace thb::io
