// Where the bands of one level lie in their array: along each axis, the low entries and then the
// high ones. The corner that is low on every axis holds the levels before.
#pragma once

#include "base/grid.hpp"

namespace thb::codec {

struct BandLayout {
  Extent low;
  Extent all;

  Box band(int number) const {
    Box box;
    for (int a = 0; a < 3; ++a)
      box[a] = (number >> a & 1) != 0 ? Range{low[a], all[a]} : Range{0, low[a]};
    return box;
  }

  /// Calls visit(lines, whitened) for boxes of lines along `axis` that cover the array, when the
  /// faster axes are not split. A line's low part is whitened if the line is high along a slower
  /// axis.
  template <class Visitor>
  void for_each_line_group(int axis, Visitor&& visit) const {
    BandLayout merged = *this;
    for (int a = 0; a < axis; ++a) merged.low[a] = all[a];
    for (int other = axis + 1; other < 3; ++other) visit(merged.lines(axis, other), true);
    visit(merged.lines(axis, -1), false);
  }

  /// Calls visit(axis, box) for the low parts of lines that are high only along faster axes. They
  /// are whitened in a pass of their own.
  template <class Visitor>
  void for_each_remaining_low(Visitor&& visit) const {
    for (int axis = 1; axis < 3; ++axis) {
      for (int other = 0; other < axis; ++other) {
        Box box = lines(axis, other);
        box[axis].end = low[axis];
        visit(axis, box);
      }
    }
  }

 private:
  /// The lines along `axis` for which `other` is the slowest other axis that is high, or with -1
  /// those for which none is.
  Box lines(int axis, int other) const {
    Box box = whole(all);
    for (int a = other + 1; a < 3; ++a) {
      if (a != axis) box[a].end = low[a];
    }
    if (other >= 0) box[other].begin = low[other];
    return box;
  }
};

}  // namespace thb::codec
