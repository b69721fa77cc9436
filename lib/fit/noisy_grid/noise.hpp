// Measuring the noise of a grid by its highest frequencies, where data has the least else.
#pragma once

#include "fit/noisy_grid/filters.hpp"

namespace thb::fitting::noisy_grid {

/// Noise is as strong at all frequencies, so what falls with them can be told for signal, unless
/// the samples have been filled in.
enum class Spectrum { natural, filled };

/// The variance of the noise in each cell (see kCell), which is at least `least`. `exposure`, if it
/// has values, is the share of that variance which `values` has around each sample; those where it
/// is 0 are passed over.
Values noise_variances(const Grid<double>& values, const Grid<double>& exposure, Spectrum spectrum,
                       double least, int threads);

}  // namespace thb::fitting::noisy_grid
