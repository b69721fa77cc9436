// The estimate of each sample of one channel of a noisy grid.
#pragma once

#include "fit/noisy_grid/filters.hpp"

namespace thb::fitting::noisy_grid {

struct Smoothed {
  double noise = 0;  ///< Its variance.
  double error = 0;  ///< The expected mean square of that of the estimate.
  std::vector<std::size_t> outliers = {};
};

/// Replaces `values`, which are about 1 in size, also where they are NaN. The noise's variance is
/// taken to be at least `least`, which is above 0.
Smoothed smooth(const Grid<double>& values, double least, int threads);

}  // namespace thb::fitting::noisy_grid
