// Wiener gains for a band of frequencies, from its local energy, by empirical Bayes.
//
// The energy in a window is the variance of signal and noise there, times a chi-squared variable.
// The distribution of that variance is estimated from the whole band (Kiefer and Wolfowitz, 1956).
// So an even texture gets one gain all over, and a lone edge a gain of 1 among zeros.
#pragma once

#include "fit/noisy_grid/filters.hpp"

namespace thb::fitting::noisy_grid {

/// `energies` has about one independent value in each cell, in multiples of the noise's variance.
/// `coarser` is the largest gain of the octave below in the same cells.
Values wiener_gains(const Grid<double>& energies, const Grid<double>& coarser, int threads);

}  // namespace thb::fitting::noisy_grid
