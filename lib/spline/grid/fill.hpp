// A smooth fill under missing samples, so that a fit need not follow the edges of a hole.
#pragma once

#include "base/grid.hpp"

namespace thb::spline {

/// Replaces every NaN so that second differences stay small. A grid of nothing but NaN becomes 0.
/// It relaxes the holes a few times, or until it has made about `updates` changes to them, which
/// very smooth data repays.
template <class Real>
void fill_holes(const thb::Grid<Real>& values, int threads, double updates = 0);

}  // namespace thb::spline
