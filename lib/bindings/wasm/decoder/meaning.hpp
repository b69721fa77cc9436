// What the command's metadata says about how to show a file.
#pragma once

#include <thb/coordinates.hpp>

#include "io/metadata.hpp"

namespace thb::wasm {

/// One for each dimension, x first. Those whose positions cannot be used have their indices.
std::vector<Axis> usable_axes(const Info& info, const Coordinates& coordinates);

/// The same for a fit that has no grid.
std::vector<Axis> usable_axes(const Spline& spline, const Coordinates& coordinates);

void give_axes(std::span<const Axis> axes);

/// The names, bounds and colours of the channels.
void give_channels(const Info& info, const io::Metadata& metadata);

}  // namespace thb::wasm
