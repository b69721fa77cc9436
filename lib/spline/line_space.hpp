// The nested spline spaces that compression uses along one axis of a grid.
#pragma once

#include <bit>

#include "base/grid.hpp"
#include "spline/line_matrix.hpp"

namespace thb::spline {

/// Levels are counted by `scale`: at scale k the knots are 2^k samples apart, so scale 0 is the
/// finest level. It leaves out the knots nearest the ends ("not-a-knot") and has exactly one
/// B-spline a sample. Knots lie on samples for odd degrees and between them for even ones.
struct LineSpace {
  std::size_t samples = 1;
  /// Less than `samples`. 0 marks an axis that is never coarsened: one coefficient a sample at
  /// every scale, and no matrices.
  int degree = 0;

  /// The number of interior knots.
  std::size_t breaks(int scale) const {
    return degree == 0 ? samples - 1 : (last_break() >> scale) - (skipped() >> scale);
  }
  std::size_t size(int scale) const { return breaks(scale) + degree + 1; }

  /// The scale from which the space stays the same.
  int coarsest() const {
    return degree == 0 ? 0 : static_cast<int>(std::bit_width(last_break() ^ skipped()));
  }

  /// Interior knot j is number first_break(scale) + j among the multiples of 2^scale.
  std::size_t first_break(int scale) const;

  /// Entry i of the open knot vector, in sample coordinates.
  double knot(int scale, std::size_t i) const;

  /// The B-splines that are non-zero at x, which lies in element number `element`.
  Row values(int scale, std::size_t element, double x) const;

  /// The element that holds x; the last one holds the end.
  std::size_t element_at(int scale, double x) const;

  /// At scale 0 the interior knots are the whole numbers above skipped(), up to last_break().
  std::size_t skipped() const { return degree / 2; }
  std::size_t last_break() const { return samples - degree - 1 + skipped(); }

  bool operator<(const LineSpace& other) const {
    return samples != other.samples ? samples < other.samples : degree < other.degree;
  }
};

/// The matrices of a LineSpace of degree 1 or more.
struct LineOperators {
  static constexpr int kCoarsestSampled = 3;

  std::array<LineMatrix, kCoarsestSampled + 1>
      sampling;  ///< By scale: the B-splines at the samples.
  LineSolver interpolation;
  std::vector<LineMatrix> subdivisions;  ///< Up to the coarsest scale, where it is the identity.

  /// Takes coefficients of scale + 1 to those of the same function at `scale`.
  const LineMatrix& subdivision(std::size_t scale) const {
    return subdivisions[std::min(scale, subdivisions.size() - 1)];
  }
};

/// Cached.
std::shared_ptr<const LineOperators> line_operators(const LineSpace& space);

/// The tensor product of three line spaces.
struct GridSpace {
  std::array<LineSpace, 3> line = {};

  /// Degrees are lowered on axes too short for them.
  static GridSpace of(const Extent& samples, const std::array<int, 3>& degree);

  Extent size(int scale) const {
    return {line[0].size(scale), line[1].size(scale), line[2].size(scale)};
  }

  /// The scale of the coarsest level, at least 1.
  int coarsest() const;

  /// 1 if going from `scale` to the next roughly halves the axis, else 0.
  int halving(int axis, int scale) const { return scale < line[axis].coarsest() ? 1 : 0; }

  int dimensions() const;
};

}  // namespace thb::spline
