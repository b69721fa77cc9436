// A THB-spline near the samples of a smooth grid, in one pass from the finest level to the
// coarsest.
//
// Each level is the wide projection of the one before, and a B-spline is made active where the next
// coarser level misses its coefficient. It takes that coefficient (Speleers and Manni, 2016).
#pragma once

#include "fit/noisy_grid/filters.hpp"
#include "spline/basis.hpp"
#include "spline/line_space.hpp"

namespace thb::fitting::noisy_grid {

struct Coarsened {
  spline::Basis basis;
  std::vector<double> coefficients;  ///< [channels][dofs]
  /// For each channel, the finest levels that are there only for the sake of others.
  std::vector<int> spare_levels = {};
};

/// Each level that is left out moves a channel by at most its tolerance.
Coarsened coarsen(const spline::GridSpace& space, std::vector<Values> channels,
                  std::span<const double> tolerances, int threads);

}  // namespace thb::fitting::noisy_grid
