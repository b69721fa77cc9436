// The exact change between B-spline coefficients and the multilevel basis, on a grid.
#pragma once

#include "format/details/line_basis.hpp"

namespace thb::codec {

/// Bit a of a band's number is set if the band holds details along axis a. Level 0 has band 0
/// alone, and the others have bands 1 to 7.
inline constexpr int kBands = 8;

/// The values of one level inside `window`. All bands share one index space, GridBasis::entries,
/// and each grid starts at the window's corner. A band without data is all zeros.
template <class Real>
struct Bands {
  Box window = {};
  std::array<Grid<Real>, kBands> band = {};
};

/// A part of the spline that its first `levels` levels make.
struct SplineWindow {
  int levels = 1;
  Box box = {};
  bool sampled = true;  ///< Else `box` holds B-splines of the last level, for their coefficients.
};

/// The tensor product of three line bases.
class GridBasis {
 public:
  explicit GridBasis(const spline::GridSpace& space);

  const spline::GridSpace& space() const { return space_; }

  /// The index space of a level's bands: the B-splines of the level before it.
  Extent entries(int level) const { return space_.size(std::max(level - 1, 0)); }

  /// Zero along some axis if the band is empty.
  Extent band_extent(int level, int band) const;

  /// By level, the entries of the bands that a window depends on.
  std::vector<Box> dependencies(const SplineWindow& window) const;

  /// Along an axis, the low and the high entries of `level` that some of its B-splines depend on.
  std::array<Range, 2> sources(int axis, int level, Range functions) const;

  /// The window of the spline whose bands are `step` times these. Levels past theirs have no
  /// details. Its bits do not depend on the window's box.
  template <class Real>
  Buffer<Real> evaluate(std::span<const Bands<Real>> levels, Real step,
                        const SplineWindow& window) const;

  /// Null on an axis that is never coarsened.
  const LineBasis* line(int axis) const { return line_[axis].get(); }

 private:
  spline::GridSpace space_;
  std::array<std::shared_ptr<const LineBasis>, 3> line_;
};

}  // namespace thb::codec
