// Legendre polynomials and Gauss quadrature on [0, 1].
#pragma once

#include "spline/axis.hpp"

namespace thb::project {

/// The orthonormal Legendre polynomials of degree 0 to 5 at `t`.
inline spline::Values legendre_values(double t) {
  const double x = 2 * t - 1;
  const double xx = x * x;
  return {1,
          1.7320508075688772935 * x,
          2.2360679774997896964 * (1.5 * xx - 0.5),
          2.6457513110645905905 * (2.5 * xx - 1.5) * x,
          3 * ((4.375 * xx - 3.75) * xx + 0.375),
          3.3166247903553998491 * ((7.875 * xx - 8.75) * xx + 1.875) * x};
}

struct Quadrature {
  std::vector<double> points;
  std::vector<double> weights;
};

inline constexpr int kMaxGaussPoints = 32;

/// The rule with 1 to kMaxGaussPoints points, exact up to degree 2 count - 1.
const Quadrature& gauss_rule(int count);

}  // namespace thb::project
