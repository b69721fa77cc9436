// Taking independent noise out of a complete grid, by shrinking the bands of a pyramid.
#pragma once

#include "fit/noisy_grid/filters.hpp"

namespace thb::fitting::noisy_grid {

/// Variances are given for cells of this many samples an axis.
inline constexpr Extent kCell = {2, 2, 2};

/// Replaces `values` by their estimate, and returns its expected mean squared error. `variances`
/// are those of the noise, and above 0.
double shrink(const Grid<double>& values, const Grid<double>& variances, int threads);

}  // namespace thb::fitting::noisy_grid
