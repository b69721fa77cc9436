// A multigrid cycle for least-squares problems on a THB mesh.
//
// Each level relaxes the B-splines whose support lies in Ω_l (Brandt, 1977), and a banded Cholesky
// factor solves the finest level that is both complete and small. A residual has an item for each
// slot: the part that comes from the active elements of the slot's level.
#pragma once

#include "fit/scattered/noisy/hierarchy.hpp"

namespace thb::fitting::noisy {

/// A quadratic form that is a sum over elements.
class Matrices {
 public:
  /// All zeros. `hierarchy` must outlive this.
  explicit Matrices(const Hierarchy& hierarchy);

  /// The level that is solved directly. Coarser ones have no matrices.
  int coarsest() const { return coarsest_; }
  /// `other` must be on the same hierarchy.
  void assign(const Matrices& other);
  /// The arguments are those of Hierarchy::add_matrix.
  void add(int level, std::size_t element, const double* matrix, std::size_t stride, double factor);

  /// The sum over all elements of Ω_l.
  Stencils whole(int level) const;
  /// Writes the residual-like product of the form and `x`.
  void multiply(const Coefficients& x, Coefficients& product) const;

 private:
  const Hierarchy* hierarchy_;
  int coarsest_ = 0;
  std::vector<Numbers> whole_;
  std::vector<Numbers> active_;  // Empty unless just some elements are active.
};

class Multigrid {
 public:
  /// `hierarchy` must outlive this.
  explicit Multigrid(const Hierarchy& hierarchy);

  /// `matrices` must outlive the calls of cycle that follow.
  void prepare(const Matrices& matrices);
  /// Writes roughly the splines that would take `residual` away. It overwrites `scratch`.
  void cycle(const Coefficients& residual, Coefficients& correction, Coefficients& scratch);

 private:
  void load_band();
  void solve_coarsest(const Lanes* loads, Lanes* solution);

  const Hierarchy& hierarchy_;
  const Matrices* matrices_ = nullptr;
  Coefficients loads_;
  std::size_t band_ = 0;
  std::vector<std::size_t> order_;  // The place of each slot of the coarsest level in the factor.
  std::vector<double> factor_;      // Columns of L D L', from the diagonal down; 1 / D on that.
  std::vector<Lanes> ordered_;
};

}  // namespace thb::fitting::noisy
