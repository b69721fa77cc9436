// A smooth fill under missing samples, so that a fit need not follow the edges of a hole.
#pragma once

#include "base/grid.hpp"

namespace thb::fitting {

/// Replaces every NaN by a nearly harmonic blend of the other values, or by 0 if there are none.
template <class Real>
void fill_holes(const Grid<Real>& values, int threads);

}  // namespace thb::fitting
