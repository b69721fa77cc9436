// A smooth continuation of an array into its gaps.
#pragma once

#include "spline/index_set.hpp"

namespace thb::fitting {

/// Replaces each NaN in `values`, which is [z][y][x], so that second differences stay small.
/// An array of nothing but NaN becomes 0.
void fill_smoothly(std::span<double> values, const spline::Index& size);

}  // namespace thb::fitting
