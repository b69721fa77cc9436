// Finding the samples of a grid that are gross errors.
#pragma once

#include "fit/noisy_grid/filters.hpp"

namespace thb::fitting::noisy_grid {

/// Replaces each lone spike by what its neighbours predict, and returns their numbers in order.
/// `values` has NaN where it is missing, and `variances` are those of its noise in each cell.
std::vector<std::size_t> remove_spikes(const Grid<double>& values, const Grid<double>& variances);

}  // namespace thb::fitting::noisy_grid
