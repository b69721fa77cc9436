// In a marked frame each cell of samples says whether it is predicted or the spline carries it.
#pragma once

#include "base/grid.hpp"
#include "format/entropy/bit_coder.hpp"

namespace thb::codec {

/// A cell has this many samples along x and along y, in one slice.
inline constexpr std::size_t kCellSide = 8;

inline Extent cell_counts(const Extent& samples) {
  return {ceil_div(samples[0], kCellSide), ceil_div(samples[1], kCellSide), samples[2]};
}

/// The cells that hold a box of samples.
inline Box cells_of(Box box) {
  for (int a = 0; a < 2; ++a) box[a] = {box[a].begin / kCellSide, ceil_div(box[a].end, kCellSide)};
  return box;
}

/// For each cell, 1 if it is predicted.
using CellMarks = Buffer<std::uint8_t>;

/// Calls visit(box) with the samples of each run of predicted cells along x. The last cells may
/// reach past the samples.
template <class Visitor>
void for_each_marked_run(const Grid<std::uint8_t>& marks, Visitor&& visit) {
  for_each_row(marks.extent, [&](std::size_t y, std::size_t z) {
    const std::uint8_t *row = marks.row(y, z), *end = row + marks.extent[0];
    for (const auto* at = std::find(row, end, 1); at != end; at = std::find(at, end, 1)) {
      const std::size_t first = at - row;
      at = std::find(at, end, 0);
      visit(Box{{{first * kCellSide, (at - row) * kCellSide},
                 {y * kCellSide, (y + 1) * kCellSide},
                 {z, z + 1}}});
    }
  });
}

/// Codes a block's marks, by channel. A decoder's start as zeros. Returns whether any is set.
bool code_marks(BitCoder& coder, std::span<const CellMarks> channels);

/// Predictors read the spline at every sample anyway, so its last bit tells them the mark.
template <class Real>
void stamp_marks(const CellMarks& marks, const Grid<Real>& spline);

template <class Real>
using BitsOf = std::conditional_t<sizeof(Real) == 4, std::uint32_t, std::uint64_t>;

template <class Real>
bool is_carried(Real stamped) {
  return (std::bit_cast<BitsOf<Real>>(stamped) & 1) != 0;
}

/// Adds a frame's bias to the spline under its corrections.
template <class Real>
void add_bias(float bias, const Grid<Real>& spline);

}  // namespace thb::codec
