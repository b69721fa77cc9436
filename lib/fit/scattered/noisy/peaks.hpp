// Telling a narrow peak that a fit has missed from gross errors, which do not come in graded heaps.
#pragma once

#include "fit/scattered/noisy/observations.hpp"

namespace thb::fitting::noisy {

/// The points whose errors are large for their `scale`, and shared by more of their neighbours than
/// chance allows. Distances are those of Neighbours.
std::vector<std::size_t> find_peaks(std::span<const Place> places, const Place& widths,
                                    std::span<const double> errors, double scale);

}  // namespace thb::fitting::noisy
