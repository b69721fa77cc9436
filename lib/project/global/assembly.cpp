#include "project/global/assembly.hpp"

#include <thb/parallel.hpp>

#include <numeric>

#include "project/legendre.hpp"

namespace thb::project {
namespace {

using spline::Basis;
using spline::Cell;
using spline::Index;

constexpr std::size_t kBatchNumbers = 1 << 20;  // Of the parts that wait to be summed.
constexpr int kOrders = 4;                      // Of derivatives, from 0.

std::size_t splines_on(const spline::Mesh& mesh, const spline::IndexBox& elements) {
  return mesh.functions_on(elements).count();
}

// Runs compute(cell, part) on many threads, and add(cell, part) on one and in order. A part has
// about `numbers` numbers.
template <class Part, class Compute, class Add>
void in_batches(const std::vector<Cell>& cells, std::size_t numbers, int threads,
                const Compute& compute, const Add& add) {
  std::vector<Part> parts(
      std::min(std::max<std::size_t>(kBatchNumbers / numbers, 8), cells.size()));
  for (std::size_t first = 0; first < cells.size(); first += parts.size()) {
    const std::size_t count = std::min(parts.size(), cells.size() - first);
    parallel_for(count, threads, [&](std::size_t i) { compute(cells[first + i], parts[i]); });
    for (std::size_t i = 0; i < count; ++i) add(cells[first + i], parts[i]);
  }
}

// A zero for each pair of functions that share a cell.
SymmetricMatrix empty_matrix(const Basis& basis, const std::vector<Cell>& cells, int threads) {
  std::vector<std::uint32_t> dofs;  // Of each cell in turn.
  std::vector<std::size_t> cell_starts = {0};
  std::vector<std::size_t> ends(basis.dofs() + 1);  // Of each function's part of `uses`.
  in_batches<std::vector<std::size_t>>(
      cells, splines_on(basis.mesh(), {{}, basis.mesh().pbox_size()}), threads,
      [&](const Cell& cell, auto& own) { own = local_basis(basis, cell).dofs; },
      [&](const Cell&, const auto& own) {
        dofs.insert(dofs.end(), own.begin(), own.end());
        cell_starts.push_back(dofs.size());
        for (const std::size_t dof : own) ++ends[dof + 1];
      });
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  std::vector<std::uint32_t> uses(dofs.size());  // The cells of each function.
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    for (std::size_t at = cell_starts[cell]; at < cell_starts[cell + 1]; ++at) {
      uses[ends[dofs[at]]++] = static_cast<std::uint32_t>(cell);
    }
  }

  SymmetricMatrix matrix;
  std::vector<std::uint32_t> row, merged;
  for (std::size_t dof = 0, use = 0; dof < basis.dofs(); ++dof) {
    for (row.clear(); use < ends[dof]; ++use, row.swap(merged)) {
      const std::uint32_t* first = &dofs[cell_starts[uses[use]]];
      const std::uint32_t* last = first;
      while (*last != dof) ++last;
      merged.clear();
      std::set_union(row.begin(), row.end(), first, last + 1, std::back_inserter(merged));
    }
    matrix.columns.insert(matrix.columns.end(), row.begin(), row.end());
    matrix.starts.push_back(matrix.columns.size());
  }
  matrix.entries.resize(matrix.columns.size());
  return matrix;
}

// Functions that share a cell need not share an element.
void drop_zeros(SymmetricMatrix& matrix) {
  std::size_t kept = 0;
  for (std::size_t i = 0, at = 0; i < matrix.size(); matrix.starts[++i] = kept) {
    for (; at < matrix.starts[i + 1]; ++at) {
      if (matrix.entries[at] == 0 && matrix.columns[at] != i) continue;
      matrix.columns[kept] = matrix.columns[at];
      matrix.entries[kept++] = matrix.entries[at];
    }
  }
  matrix.columns.resize(kept);
  matrix.entries.resize(kept);
  matrix.entries.shrink_to_fit();
}

// Replaces the [B-splines][columns] `matrix` by the transpose of its rows in THB-splines.
void to_thb_rows(const spline::LocalBasis& local, std::vector<double>& matrix) {
  const std::size_t functions = local.dofs.size();
  const std::size_t splines = local.coefficients.size() / functions;
  const std::size_t columns = matrix.size() / splines;
  std::vector<double> result(columns * functions);
  std::vector<double> row(columns);
  for (std::size_t i = 0; i < functions; ++i) {
    std::ranges::fill(row, 0);
    for (std::size_t k = 0; k < splines; ++k) {
      const double factor = local.coefficients[i * splines + k];
      if (factor == 0) continue;
      for (std::size_t j = 0; j < columns; ++j) row[j] += factor * matrix[k * columns + j];
    }
    for (std::size_t j = 0; j < columns; ++j) result[j * functions + i] = row[j];
  }
  matrix = std::move(result);
}

// The integrals along one axis of a cell, for derivatives of each order.
struct AxisGram {
  AxisGram(const spline::Axis& axis, int level, std::int64_t lo, std::int64_t hi, int max_order)
      : size(hi - lo + axis.degree()) {
    const int p = axis.degree();
    const Quadrature& rule = gauss_rule(p + 1);
    for (std::int64_t e = 0; e < hi - lo; ++e) {
      const spline::LocalKnots knots = axis.local_knots(level, lo + e);
      const double width = axis.width(level, lo + e) / axis.width(level, lo);
      double scale = width;
      for (int order = 0; order <= std::min(max_order, p); ++order, scale /= width * width) {
        for (int q = 0; q <= p; ++q) {
          const spline::Values b = spline::bspline_derivatives(p, knots, rule.points[q], order);
          for (int i = 0; i <= p; ++i) {
            const double weight = scale * rule.weights[q] * b[i];
            for (int j = 0; j <= p; ++j) entries[e + i][e + j][order] += weight * b[j];
          }
        }
      }
    }
  }

  static constexpr int kMaxSize = 2 * spline::kMaxDegree;  // The B-splines on a p-box.
  std::int64_t size;
  std::array<std::array<std::array<double, kOrders>, kMaxSize>, kMaxSize> entries = {};
};

}  // namespace

SymmetricMatrix assemble_matrix(const Basis& basis, const CellPart& part, int threads) {
  struct Local {
    std::vector<std::size_t> dofs;
    std::vector<double> matrix;
  };
  const spline::Mesh& mesh = basis.mesh();
  const std::vector<Cell> cells = tiles(mesh);
  const std::size_t most = splines_on(mesh, {{}, mesh.pbox_size()});
  SymmetricMatrix matrix = empty_matrix(basis, cells, threads);
  in_batches<Local>(
      cells, most * most, threads,
      [&](const Cell& cell, Local& local) {
        const std::size_t splines = splines_on(mesh, cell.box);
        local.matrix.assign(splines * splines, 0);
        part(cell, local.matrix);
        spline::LocalBasis functions = local_basis(basis, cell);
        if (functions.dofs[0] < basis.first_dof(cell.level)) {
          to_thb_rows(functions, local.matrix);
          to_thb_rows(functions, local.matrix);
        }
        local.dofs = std::move(functions.dofs);
      },
      [&](const Cell&, const Local& local) {
        for (std::size_t i = 0; i < local.dofs.size(); ++i) {
          std::size_t at = matrix.starts[local.dofs[i]];
          for (std::size_t j = 0; j <= i; ++j) {
            while (matrix.columns[at] != local.dofs[j]) ++at;
            matrix.entries[at] += local.matrix[i * local.dofs.size() + j];
          }
        }
      });
  drop_zeros(matrix);
  return matrix;
}

std::vector<double> assemble_loads(const Basis& basis, std::size_t channels, const CellPart& part,
                                   int threads) {
  const spline::Mesh& mesh = basis.mesh();
  std::vector<double> levels(channels * basis.slots());
  spline::SlotFinder finder(basis);
  in_batches<std::vector<double>>(
      tiles(mesh), channels * splines_on(mesh, {{}, mesh.pbox_size()}), threads,
      [&](const Cell& cell, std::vector<double>& local) {
        local.assign(channels * splines_on(mesh, cell.box), 0);
        part(cell, local);
      },
      [&](const Cell& cell, const std::vector<double>& local) {
        const std::int64_t length = mesh.functions_on(cell.box).size(0);
        const std::span<const std::size_t> rows = finder.rows(cell);
        const double* load = local.data();
        for (std::size_t c = 0; c < channels; ++c) {
          for (const std::size_t row : rows) {
            for (std::int64_t x = 0; x < length; ++x)
              levels[c * basis.slots() + row + x] += *load++;
          }
        }
      });
  std::vector<double> loads(channels * basis.dofs());
  for (std::size_t c = 0; c < channels; ++c) {
    basis.expand_transposed(std::span(levels).subspan(c * basis.slots(), basis.slots()),
                            std::span(loads).subspan(c * basis.dofs(), basis.dofs()));
  }
  return loads;
}

void add_gram(const spline::Mesh& mesh, const Cell& cell, std::span<const GramTerm> terms,
              std::span<double> matrix) {
  const auto along = [&](int a) {
    int max_order = 0;
    for (const GramTerm& term : terms) max_order = std::max(max_order, term.orders[a]);
    return AxisGram(mesh.axis(a), cell.level, cell.box.lo[a], cell.box.hi[a], max_order);
  };
  const AxisGram x = along(0), y = along(1), z = along(2);
  const std::int64_t splines = x.size * y.size * z.size;
  const spline::IndexBox lines{{}, {1, y.size, z.size}};
  for_each(lines, [&](const Index& row) {
    for_each(lines, [&](const Index& column) {
      std::array<double, kOrders> by_order = {};
      for (const auto& [orders, weight] : terms) {
        by_order[orders[0]] += weight * y.entries[row[1]][column[1]][orders[1]] *
                               z.entries[row[2]][column[2]][orders[2]];
      }
      if (by_order == std::array<double, kOrders>{}) return;
      double* block =
          &matrix[((row[2] * y.size + row[1]) * splines + column[2] * y.size + column[1]) * x.size];
      for (std::int64_t i = 0; i < x.size; ++i) {
        for (std::int64_t j = 0; j < x.size; ++j) {
          for (int k = 0; k < kOrders; ++k)
            block[i * splines + j] += by_order[k] * x.entries[i][j][k];
        }
      }
    });
  });
}

}  // namespace thb::project
