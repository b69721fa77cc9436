// A smooth fill under missing samples, so that a fit need not follow the edges of a hole.
#pragma once

#include "base/grid.hpp"

namespace thb::spline {

template <class Real>
struct FillOptions {
  /// Holes are relaxed `sweeps` times, or until they have had about `updates` changes, which very
  /// smooth data repays.
  int sweeps = 6;
  double updates = 0;
  bool hurried = false;  ///< Sweeps are several times quicker, and smooth less.
  /// No data, or for each block of 8 samples an axis: NaN, or a mean for its fill to have.
  Grid<Real> anchors = {};
};

/// Replaces every NaN so that second differences stay small. A grid of nothing but NaN becomes 0.
template <class Real>
void fill_holes(const Grid<Real>& values, int threads, const FillOptions<Real>& options = {});

}  // namespace thb::spline
