#include "spline/basis.hpp"

#include <thb/thb.hpp>

#include <cassert>
#include <limits>

#include "spline/combine.hpp"

namespace thb::spline {
namespace {

// For Basis::bytes. Files depend on them, as a fitted body is padded by that estimate.
constexpr std::size_t kBytesOfSlot = 4;
constexpr std::size_t kBytesOfParent = 12;

// Rewrites `rows` functions from the B-splines `coarse` of level - 1 to `fine` of `level`.
void subdivide_rows(const Mesh& mesh, int level, IndexBox coarse, const IndexBox& fine,
                    std::size_t rows, std::vector<double>& coefficients) {
  std::size_t inner = 1;
  for (int a = 0; a < mesh.dimensions(); ++a) {
    std::size_t outer = rows;
    for (int b = a + 1; b < 3; ++b) outer *= coarse.size(b);
    std::vector<double> result(outer * fine.size(a) * inner);
    for (std::int64_t j = 0; j < fine.size(a); ++j) {
      const Subdivision rule = mesh.axis(a).subdivision(level, fine.lo[a] + j);
      for (std::size_t o = 0; o < outer; ++o) {
        double* to = &result[(o * fine.size(a) + j) * inner];
        const double* from =
            &coefficients[(o * coarse.size(a) + rule.first - coarse.lo[a]) * inner];
        for (int k = 0; k < rule.count; ++k) {
          for (std::size_t i = 0; i < inner; ++i) to[i] += rule.weights[k] * from[k * inner + i];
        }
      }
    }
    coefficients = std::move(result);
    inner *= fine.size(a);
  }
}

void drop_vanishing(LocalBasis& local, std::size_t columns) {
  std::size_t kept = 0;
  for (std::size_t row = 0; row < local.dofs.size(); ++row) {
    const double* first = &local.coefficients[row * columns];
    if (std::all_of(first, first + columns, [](double value) { return value == 0; })) continue;
    if (kept != row) std::copy_n(first, columns, &local.coefficients[kept * columns]);
    local.dofs[kept++] = local.dofs[row];
  }
  local.dofs.resize(kept);
  local.coefficients.resize(kept * columns);
}

}  // namespace

Basis::Basis(Mesh mesh, std::size_t max_bytes) : mesh_(std::move(mesh)) {
  const Index p = mesh_.degrees();
  const std::size_t max_parents = (p[0] + 3) / 2 * ((p[1] + 3) / 2) * ((p[2] + 3) / 2);
  LevelSets passive;
  for (int level = 0; level < mesh_.levels(); ++level) {
    const IndexSet& domain = mesh_.domain(level);
    const IndexSet border =
        level == 0 ? IndexSet() : dilated(domain, p, p, mesh_.extent(level)) - domain;
    const IndexSet leaving = mesh_.functions_on(level, border);
    functions_.push_back(mesh_.functions_on(level, domain));
    active_.push_back(mesh_.functions_on(level, mesh_.active_elements(level)) - leaving);
    passive.push_back(functions_[level] & leaving);
    first_slot_.push_back(first_slot_.back() + functions_[level].size());
    first_dof_.push_back(first_dof_.back() + active_[level].size());

    if (first_slot_.back() > std::numeric_limits<std::int32_t>::max()) {
      throw Error(Status::limit_exceeded, "the mesh has more than the limit of 2^31 B-splines");
    }
    bytes_ += functions_[level].size() * kBytesOfSlot +
              passive[level].size() * (max_parents + 1) * kBytesOfParent;
    if (bytes_ > max_bytes) {
      throw Error(Status::limit_exceeded,
                  "the mesh needs more than the limit of " + std::to_string(max_bytes) + " bytes");
    }
  }

  dof_.assign(first_slot_.back(), kRefined);
  std::size_t rows = 0;
  for (const IndexSet& set : passive) rows += set.size();
  parent_.reserve(rows * max_parents);
  weight_.reserve(rows * max_parents);
  std::int32_t next = 0;
  for (int level = 0; level < mesh_.levels(); ++level) {
    std::size_t hint = 0;
    for (std::size_t i = 0; i < active_[level].runs(); ++i) {
      const IndexBox run = active_[level].run(i);
      std::int32_t* slot = &dof_[first_slot_[level] + functions_[level].rank(run.lo, hint)];
      for (std::int64_t x = 0; x < run.size(0); ++x) slot[x] = next++;
    }
    subdivide(level, passive[level]);
  }
}

void Basis::subdivide(int level, const IndexSet& passive) {
  std::array<Subdivider, 3> along = {
      {{mesh_.axis(0), level}, {mesh_.axis(1), level}, {mesh_.axis(2), level}}};
  std::size_t hint = 0;
  std::array<std::array<std::size_t, kMaxDegree + 1>, kMaxDegree + 1> hints = {};
  for (std::size_t i = 0; i < passive.runs(); ++i) {
    const IndexBox run = passive.run(i);
    const Subdivision y = along[1](run.lo[1]);
    const Subdivision z = along[2](run.lo[2]);
    std::size_t slot = first_slot_[level] + functions_[level].rank(run.lo, hint);
    for (std::int64_t function = run.lo[0]; function < run.hi[0]; ++function, ++slot) {
      const Subdivision x = along[0](function);
      for (int k = 0; k < z.count; ++k) {
        for (int j = 0; j < y.count; ++j) {
          const std::size_t row =
              first_slot_[level - 1] +
              functions_[level - 1].rank({x.first, y.first + j, z.first + k}, hints[k][j]);
          for (int n = 0; n < x.count; ++n) {
            parent_.push_back(static_cast<std::uint32_t>(row + n));
            weight_.push_back(z.weights[k] * y.weights[j] * x.weights[n]);
          }
        }
      }
      dof_[slot] = kPassive;
      passive_.push_back(static_cast<std::uint32_t>(slot));
      row_start_.push_back(parent_.size());
    }
  }
}

void Basis::expand(std::span<const double> coefficients, std::span<double> levels) const {
  assert(coefficients.size() == dofs() && levels.size() == slots());
  for (std::size_t slot = 0; slot < slots(); ++slot) {
    levels[slot] = dof_[slot] >= 0 ? coefficients[dof_[slot]] : 0;
  }
  for (std::size_t row = 0; row < passive_.size(); ++row) {
    double sum = 0;
    for (std::size_t i = row_start_[row]; i < row_start_[row + 1]; ++i) {
      sum += weight_[i] * levels[parent_[i]];
    }
    levels[passive_[row]] = sum;
  }
}

void Basis::expand_transposed(std::span<double> levels, std::span<double> coefficients) const {
  assert(coefficients.size() == dofs() && levels.size() == slots());
  for (std::size_t row = passive_.size(); row-- > 0;) {
    for (std::size_t i = row_start_[row]; i < row_start_[row + 1]; ++i) {
      levels[parent_[i]] += weight_[i] * levels[passive_[row]];
    }
  }
  for (std::size_t slot = 0; slot < slots(); ++slot) {
    if (dof_[slot] >= 0) coefficients[dof_[slot]] += levels[slot];
  }
}

void Basis::contract(std::span<const double> levels, std::span<double> coefficients) const {
  assert(coefficients.size() == dofs() && levels.size() == slots());
  for (std::size_t slot = 0; slot < slots(); ++slot) {
    if (dof_[slot] >= 0) coefficients[dof_[slot]] = levels[slot];
  }
}

std::span<const std::size_t> SlotFinder::rows(const Cell& cell) {
  const IndexBox box = basis_->mesh().functions_on(cell.box);
  const IndexSet& functions = basis_->functions(cell.level);
  const std::size_t first = basis_->first_slot(cell.level);
  const auto count = static_cast<std::size_t>(box.size(1) * box.size(2));
  if (rows_.size() < count) {
    rows_.resize(count);
    hints_.resize(count);
  }
  std::size_t row = 0;
  for (std::int64_t z = box.lo[2]; z < box.hi[2]; ++z) {
    for (std::int64_t y = box.lo[1]; y < box.hi[1]; ++y, ++row) {
      const std::size_t rank = functions.rank({box.lo[0], y, z}, hints_[row]);
      assert(rank != IndexSet::kAbsent);
      rows_[row] = first + rank;
    }
  }
  return {rows_.data(), count};
}

void SlotFinder::gather(const Cell& cell, std::span<const double> levels,
                        std::vector<double>& local) {
  const IndexBox box = basis_->mesh().functions_on(cell.box);
  local.resize(box.count());
  double* out = local.data();
  for (const std::size_t row : rows(cell)) {
    for (std::int64_t x = 0; x < box.size(0); ++x) *out++ = levels[row + x];
  }
}

LocalBasis local_basis(const Basis& basis, const Cell& cell, BasisKind kind) {
  const Mesh& mesh = basis.mesh();
  SlotFinder finder(basis);
  const auto slots_on = [&](const Cell& ancestor) {
    std::vector<std::size_t> slots;
    const std::int64_t length = mesh.functions_on(ancestor.box).size(0);
    for (const std::size_t row : finder.rows(ancestor)) {
      for (std::int64_t x = 0; x < length; ++x) slots.push_back(row + x);
    }
    return slots;
  };
  const auto is_passive = [&](std::size_t slot) { return basis.dof(slot) == Basis::kPassive; };

  // No truncated function reaches past a level on which the cell has no passive slot.
  std::vector<Cell> ancestors = {cell};
  while (ancestors.back().level > 0 &&
         (kind == BasisKind::hierarchical ||
          std::ranges::any_of(slots_on(ancestors.back()), is_passive))) {
    ancestors.push_back({ancestors.back().level - 1, mesh.parents(ancestors.back().box)});
  }

  LocalBasis local;
  for (std::size_t i = ancestors.size(); i-- > 0;) {
    const std::vector<std::size_t> slots = slots_on(ancestors[i]);
    const std::size_t inherited = local.dofs.size();
    if (inherited > 0) {
      subdivide_rows(mesh, ancestors[i].level, mesh.functions_on(ancestors[i + 1].box),
                     mesh.functions_on(ancestors[i].box), inherited, local.coefficients);
    }
    for (std::size_t column = 0; column < slots.size(); ++column) {
      if (is_passive(slots[column])) continue;
      for (std::size_t row = 0; kind == BasisKind::truncated && row < inherited; ++row) {
        local.coefficients[row * slots.size() + column] = 0;
      }
      if (basis.dof(slots[column]) == Basis::kRefined) continue;
      local.coefficients.resize(local.coefficients.size() + slots.size());
      local.coefficients[local.dofs.size() * slots.size() + column] = 1;
      local.dofs.push_back(basis.dof(slots[column]));
    }
    drop_vanishing(local, slots.size());
  }
  return local;
}

}  // namespace thb::spline
