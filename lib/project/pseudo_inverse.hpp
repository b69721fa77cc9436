// The library's only use of LAPACK and BLAS.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace thb::project {

/// The Moore-Penrose inverse, [columns][rows], of a finite row-major [rows][columns] matrix.
/// Singular values at rounding level count as zero; `rank` receives the number of the others.
/// Its last bits depend on the CPU, so no decoder may use it.
std::vector<double> pseudo_inverse(std::span<const double> matrix, std::size_t rows,
                                   std::size_t columns, std::size_t* rank = nullptr);

/// The product of a row-major [rows][inner] matrix and an [inner][columns] one.
std::vector<double> matrix_product(std::span<const double> a, std::span<const double> b,
                                   std::size_t rows, std::size_t inner, std::size_t columns);

/// R of the QR decomposition of a row-major matrix with no more columns than rows.
std::vector<double> triangular_factor(std::vector<double> matrix, std::size_t rows,
                                      std::size_t columns);

/// Replaces the row-major [size][columns] matrix `b` by R^-1 b, for an upper triangular R.
void solve_triangular(std::span<const double> r, std::size_t size, std::span<double> b,
                      std::size_t columns);

}  // namespace thb::project
