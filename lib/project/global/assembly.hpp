// Global matrices and load vectors in the THB basis, summed from those of cells.
//
// A cell's part is written in the plain B-splines on it, numbered [z][y][x]. Cells are worked out
// on many threads and summed in order, so results do not depend on the number of threads.
#pragma once

#include <functional>

#include "project/global/sparse.hpp"
#include "spline/basis.hpp"

namespace thb::project {

/// Adds a cell's part to `local`, which starts as zeros. Several threads may call it at once.
using CellPart = std::function<void(const spline::Cell& cell, std::span<double> local)>;

/// Each part is a symmetric [B-splines][B-splines] matrix.
SymmetricMatrix assemble_matrix(const spline::Basis& basis, const CellPart& part, int threads);

/// Each part is [channels][B-splines], and the result is [channels][dofs].
std::vector<double> assemble_loads(const spline::Basis& basis, std::size_t channels,
                                   const CellPart& part, int threads);

/// `weight` times the integral of the product of one partial derivative of two functions.
struct GramTerm {
  std::array<int, 3> orders = {};  ///< Along each axis, up to 3.
  double weight = 1;
};

/// Adds the terms to a cell's matrix, with lengths in units of the cell's first element.
void add_gram(const spline::Mesh& mesh, const spline::Cell& cell, std::span<const GramTerm> terms,
              std::span<double> matrix);

}  // namespace thb::project
