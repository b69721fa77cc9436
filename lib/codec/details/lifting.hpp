// The exact change between B-spline coefficients and the multilevel basis, on a grid.
#pragma once

#include "codec/details/line_basis.hpp"

namespace thb::codec {

/// Bit a of a band's number is set if the band holds details along axis a. The coarsest scale has
/// band 0 alone, and the others have bands 1 to 7.
inline constexpr int kBands = 8;

/// The values of one scale inside `window`. All bands share one index space, that of the B-splines
/// of the next scale, and each grid starts at the window's corner. A band without data is all
/// zeros.
template <class Real>
struct Bands {
  Box window = {};
  std::array<Grid<Real>, kBands> band = {};
};

/// The tensor product of three line bases.
class GridBasis {
 public:
  explicit GridBasis(const spline::GridSpace& space);

  const spline::GridSpace& space() const { return space_; }
  int coarsest() const { return coarsest_; }

  /// Zero along some axis if the band is empty.
  Extent band_extent(int scale, int band) const;

  /// Turns the coefficients of scale `finest` into bands, in place. Returns them by scale.
  template <class Real>
  std::vector<Bands<Real>> lift(const Grid<Real>& coefficients, int finest, int threads) const;

  /// By scale, the values of the bands that the samples in `box` depend on.
  std::vector<Box> dependencies(const Box& box, int finest) const;

  /// The spline at the samples in `box`, from `step` times the bands of scale `finest` and up.
  /// A sample's bits do not depend on the box.
  template <class Real>
  Buffer<Real> evaluate(const std::vector<Bands<Real>>& scales, int finest, Real step,
                        const Box& box) const;

 private:
  struct Reach;
  std::vector<std::array<Reach, 3>> reaches(const Box& box, int finest) const;

  spline::GridSpace space_;
  int coarsest_;
  std::array<std::shared_ptr<const LineBasis>, 3> line_;  // Null on axes that are not coarsened.
};

}  // namespace thb::codec
