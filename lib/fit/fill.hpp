// A smooth fill under missing samples, so that a fit need not follow the edges of a hole.
#pragma once

#include "base/grid.hpp"

namespace thb::fitting {

/// Replaces every NaN so that second differences stay small. A grid of nothing but NaN becomes 0.
template <class Real>
void fill_holes(const thb::Grid<Real>& values, int threads);

}  // namespace thb::fitting
