// The truncated hierarchical B-spline basis (Giannelli, Jüttler and Speleers, 2012).
//
// Every level-l B-spline that meets Ω_l has a *slot*. A spline's *level coefficients*, one for each
// slot, write it on each active element in the plain B-splines of that element's level. A slot is
// - active if its support lies in Ω_l but not in Ω_(l+1): it holds a degree of freedom;
// - passive if its support leaves Ω_l: it is subdivided from the level before;
// - refined if its support lies in Ω_(l+1): no active element sees it.
// Truncation is the rule that an active slot inherits nothing from the level before.
#pragma once

#include "spline/mesh.hpp"

namespace thb::spline {

enum class BasisKind { truncated, hierarchical };

/// Degrees of freedom and slots are both numbered by level, then z, then y, then x.
class Basis {
 public:
  static constexpr std::int32_t kPassive = -1;
  static constexpr std::int32_t kRefined = -2;

  /// Throws Status::limit_exceeded past 2^31 slots, or before it would allocate over `max_bytes`.
  explicit Basis(Mesh mesh, std::size_t max_bytes = SIZE_MAX);

  const Mesh& mesh() const { return mesh_; }
  /// The estimate of its memory that `max_bytes` limits.
  std::size_t bytes() const { return bytes_; }

  std::size_t dofs() const { return first_dof_.back(); }
  std::size_t first_dof(int level) const { return first_dof_[level]; }
  /// The B-splines of a level that hold degrees of freedom.
  const IndexSet& active_functions(int level) const { return active_[level]; }

  std::size_t slots() const { return dof_.size(); }
  std::size_t first_slot(int level) const { return first_slot_[level]; }
  /// The B-splines of a level that have slots.
  const IndexSet& functions(int level) const { return functions_[level]; }
  /// A slot's degree of freedom, or kPassive or kRefined.
  std::int32_t dof(std::size_t slot) const { return dof_[slot]; }

  /// Writes the slots() level coefficients of the spline with the dofs() THB `coefficients`.
  void expand(std::span<const double> coefficients, std::span<double> levels) const;
  /// Adds the transpose of expand, applied to `levels`, to `coefficients`. It overwrites `levels`.
  void expand_transposed(std::span<double> levels, std::span<double> coefficients) const;
  /// The inverse of expand.
  void contract(std::span<const double> levels, std::span<double> coefficients) const;

 private:
  void subdivide(int level, const IndexSet& passive);

  Mesh mesh_;
  std::size_t bytes_ = 0;
  LevelSets functions_;
  LevelSets active_;
  std::vector<std::size_t> first_slot_ = {0};
  std::vector<std::size_t> first_dof_ = {0};
  std::vector<std::int32_t> dof_;

  // The truncation coefficients as compressed rows: one row for each passive slot, in order.
  std::vector<std::uint32_t> passive_;
  std::vector<std::size_t> row_start_ = {0};
  std::vector<std::uint32_t> parent_;
  std::vector<double> weight_;
};

/// Finds the slots of the B-splines on cells within Ω_l. It is fastest on cells in order.
class SlotFinder {
 public:
  explicit SlotFinder(const Basis& basis) : basis_(&basis) {}

  /// For each row of Mesh::functions_on(cell.box), by z and then y, its first slot. The slots of a
  /// row are consecutive. The result lasts until the next call.
  std::span<const std::size_t> rows(const Cell& cell);

  /// Copies the cell's level coefficients to `local`, as [z][y][x].
  void gather(const Cell& cell, std::span<const double> levels, std::vector<double>& local);

 private:
  const Basis* basis_;
  std::vector<std::size_t> hints_;
  std::vector<std::size_t> rows_;
};

/// The basis functions that do not vanish on a cell of active elements.
struct LocalBasis {
  std::vector<std::size_t> dofs;  ///< Ascending.
  /// [dofs][B-splines on the cell]: each function in the B-splines of the cell's level.
  std::vector<double> coefficients;
};

LocalBasis local_basis(const Basis& basis, const Cell& cell, BasisKind kind = BasisKind::truncated);

}  // namespace thb::spline
