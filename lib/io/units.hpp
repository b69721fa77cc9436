// Where a grid's samples lie, and what their values stand for.
#pragma once

#include "io/dataset.hpp"

namespace thb::io {

/// One for each axis of `shape` but the channels, x first. Those of length 1 count too.
std::vector<GridAxis> grid_axes(const Metadata& metadata, std::span<const std::size_t> shape,
                                bool channels);

/// Turns what the user asks for into what the encoder must keep to. Bounds and kept values go from
/// physical units to stored ones, and each channel of a stack gets a relative bound of its own.
void adapt_bounds(const Dataset& dataset, CompressOptions& settings);

/// The way back, for the errors and the fills that a file reports.
void to_physical_units(Info& info, const Metadata& metadata);

/// Turns stored values that have a scaling into physical ones of f64, with NaN for missing ones.
void apply_scaling(Dataset& dataset);

}  // namespace thb::io
