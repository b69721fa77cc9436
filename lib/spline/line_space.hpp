// The nested spline spaces that compression uses along one axis of a grid.
#pragma once

#include <bit>

#include "base/grid.hpp"
#include "spline/line_matrix.hpp"

namespace thb::spline {

/// At `octave` k the knots are 2^k samples apart. Octave 0 leaves out the knots nearest the ends
/// ("not-a-knot") and has exactly one B-spline a sample. Knots lie on samples for odd degrees and
/// between them for even ones.
struct LineSpace {
  std::size_t samples = 1;
  /// Less than `samples`. 0 marks an axis that is never coarsened: one coefficient a sample at
  /// every octave, and no matrices.
  int degree = 0;

  /// The number of interior knots.
  std::size_t breaks(int octave) const {
    return degree == 0 ? samples - 1 : (last_break() >> octave) - (skipped() >> octave);
  }
  std::size_t size(int octave) const { return breaks(octave) + degree + 1; }

  /// The octave from which the space stays the same.
  int coarsest() const {
    return degree == 0 ? 0 : static_cast<int>(std::bit_width(last_break() ^ skipped()));
  }

  /// Interior knot j is number first_break(octave) + j among the multiples of 2^octave.
  std::size_t first_break(int octave) const;

  /// Entry i of the open knot vector, in sample coordinates.
  double knot(int octave, std::size_t i) const;

  /// The B-splines that are non-zero at x, which lies in element number `element`.
  Row values(int octave, std::size_t element, double x) const;

  /// The element that holds x; the last one holds the end.
  std::size_t element_at(int octave, double x) const;

  /// At octave 0 the interior knots are the whole numbers above skipped(), up to last_break().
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
      sampling;  ///< By octave: the B-splines at the samples.
  LineSolver interpolation;
  std::vector<LineMatrix> subdivisions;  ///< Up to the coarsest octave, where it is the identity.

  /// Takes coefficients of octave + 1 to those of the same function at `octave`.
  const LineMatrix& subdivision(std::size_t octave) const {
    return subdivisions[std::min(octave, subdivisions.size() - 1)];
  }
};

/// Cached.
std::shared_ptr<const LineOperators> line_operators(const LineSpace& space);

/// The tensor product of three line spaces.
struct GridSpace {
  std::array<LineSpace, 3> line = {};

  /// Degrees are lowered on axes too short for them.
  static GridSpace of(const Extent& samples, const std::array<int, 3>& degree);

  Extent samples() const { return {line[0].samples, line[1].samples, line[2].samples}; }
  std::array<int, 3> degrees() const { return {line[0].degree, line[1].degree, line[2].degree}; }

  /// At least 2. Level 0 is one element, and the last level has a B-spline for each sample.
  int levels() const {
    return 1 + std::max({1, line[0].coarsest(), line[1].coarsest(), line[2].coarsest()});
  }

  /// The spacing of a level's knots, which its axes' matrices depend on.
  int octave(int level) const { return levels() - 1 - level; }

  /// The B-splines of a level. Level -1 is the same as level 0.
  Extent size(int level) const {
    const int k = octave(level);
    return {line[0].size(k), line[1].size(k), line[2].size(k)};
  }

  /// 1 if `level` has about twice the B-splines of the one before along the axis, else 0.
  int halving(int axis, int level) const { return octave(level) < line[axis].coarsest() ? 1 : 0; }

  int dimensions() const;
};

}  // namespace thb::spline
