// A spline of one level on a lattice of points, which is far quicker than point by point.
#pragma once

#include <thb/thb.hpp>

namespace thb::wasm {

/// For each of a spline's dimensions, x first, the places along it.
using Lattice = std::vector<std::vector<double>>;

/// As [z][y][x][channel]. Missing data is not marked.
std::vector<double> values_on(const Lattice& lattice, const Spline& spline, Range channels);

}  // namespace thb::wasm
