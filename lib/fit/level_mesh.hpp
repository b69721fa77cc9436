// How the levels of a GridSpace are cut into the boxes that a mesh refines.
#pragma once

#include "spline/line_space.hpp"

namespace thb::fitting {

/// A box of scale k holds this many B-splines of scale k + 1 along each axis. Refining it frees the
/// B-splines of scale k in the same place.
inline std::size_t box_side(const spline::GridSpace& space) {
  return space.dimensions() > 1 ? 4 : 16;
}

inline Extent box_counts(const spline::GridSpace& space, int scale) {
  Extent counts = space.size(scale + 1);
  for (auto& count : counts) count = ceil_div(count, box_side(space));
  return counts;
}

/// The box of scale + 1 that holds `box` of `scale`. It serves for B-splines too.
inline Extent parent_box(const spline::GridSpace& space, int scale, Extent box) {
  for (int a = 0; a < 3; ++a) box[a] >>= space.halving(a, scale + 1);
  return box;
}

}  // namespace thb::fitting
