// How the levels of a GridSpace are cut into the boxes that a mesh refines.
#pragma once

#include "spline/line_space.hpp"

namespace thb::codec {

/// A box of a level holds this many B-splines of the level before, along each axis. Refining it
/// frees the level's own B-splines in the same place.
inline std::size_t box_side(const spline::GridSpace& space) {
  return space.dimensions() > 1 ? 4 : 16;
}

inline Extent box_counts(const spline::GridSpace& space, int level) {
  Extent counts = space.size(level - 1);
  for (auto& count : counts) count = ceil_div(count, box_side(space));
  return counts;
}

/// The box of the level before that holds `box` of `level`. It serves for entries of bands too.
inline Extent parent_box(const spline::GridSpace& space, int level, Extent box) {
  for (int a = 0; a < 3; ++a) box[a] >>= space.halving(a, level - 1);
  return box;
}

}  // namespace thb::codec
