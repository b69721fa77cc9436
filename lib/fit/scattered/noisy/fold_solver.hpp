// Penalised least squares on one mesh, for all points and without each fold.
//
// The folds' matrices differ little, so one multigrid cycle preconditions conjugate gradients for
// all of them, and a cross-validation costs about as much as two plain fits.
#pragma once

#include "fit/scattered/noisy/point_term.hpp"
#include "fit/scattered/noisy/roughness.hpp"

namespace thb::fitting::noisy {

class FoldSolver {
 public:
  /// Both must outlive this.
  FoldSolver(const Hierarchy& hierarchy, const Observations& observations);

  PointTerm& points() { return points_; }
  /// Whether the whole mesh is small enough for the Cholesky factor.
  bool is_direct() const { return matrices_.coarsest() + 1 == hierarchy_.mesh().levels(); }

  /// Improves `x` until a step changes the fits at the points by a sum of squares of `tolerance`.
  void solve(const Roughness& roughness, const ElementValues& stiffness, double tolerance,
             Coefficients& x);

 private:
  Lanes dot(const Coefficients& a, const Coefficients& b) const;
  /// result = a + factor * b.
  void combine(const Coefficients& a, const Lanes& factor, const Coefficients& b,
               Coefficients& result) const;

  const Hierarchy& hierarchy_;
  PointTerm points_;
  Matrices matrices_;
  Multigrid multigrid_;
  Coefficients residual_, correction_, direction_, product_;
};

}  // namespace thb::fitting::noisy
