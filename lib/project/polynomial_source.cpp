#include "project/polynomial_source.hpp"

#include "project/legendre.hpp"

namespace thb::project {

Stencil PolynomialSource::stencil(int axis, int level, std::int64_t lo, std::int64_t hi,
                                  std::span<const double> combinations) const {
  const int order = axes_[axis].degree() + 1;
  const Quadrature& rule = gauss_rule(order);
  const double length = axes_[axis].share(level, lo, hi);

  // pieces[i][m] is Legendre coefficient i of the elements in the range's Legendre polynomial m.
  std::vector<spline::Values> pieces((hi - lo) * order);
  std::vector<double> widths;
  double start = 0;
  for (std::int64_t e = 0; e < hi - lo; start += widths[e++]) {
    widths.push_back(axes_[axis].share(level, lo + e, lo + e + 1) / length);
    for (int q = 0; q < order; ++q) {
      const spline::Values own = legendre_values(rule.points[q]);
      const spline::Values whole = legendre_values(start + widths[e] * rule.points[q]);
      for (int k = 0; k < order; ++k) {
        for (int m = 0; m < order; ++m) {
          pieces[e * order + k][m] += rule.weights[q] * own[k] * whole[m];
        }
      }
    }
  }

  std::vector<double> projected(combinations.size());
  for (std::size_t first = 0; first < combinations.size(); first += pieces.size()) {
    for (int m = 0; m < order; ++m) {
      double sum = 0;
      for (std::size_t i = 0; i < pieces.size(); ++i) sum += combinations[first + i] * pieces[i][m];
      for (std::size_t i = 0; i < pieces.size(); ++i) {
        projected[first + i] += sum * widths[i / order] * pieces[i][m];
      }
    }
  }
  return source_.stencil(axis, level, lo, hi, projected);
}

}  // namespace thb::project
