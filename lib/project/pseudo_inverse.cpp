#include "project/pseudo_inverse.hpp"

#include <cblas.h>
#include <lapack.h>
#include <thb/thb.hpp>

#include <algorithm>
#include <cassert>
#include <cmath>
#include <limits>

namespace thb::project {

std::vector<double> matrix_product(std::span<const double> a, std::span<const double> b,
                                   std::size_t rows, std::size_t inner, std::size_t columns) {
  assert(a.size() == rows * inner && b.size() == inner * columns);
  std::vector<double> c(rows * columns);
  if (c.empty() || inner == 0) return c;
  const auto n = static_cast<int>(columns);
  const auto k = static_cast<int>(inner);
  cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, static_cast<int>(rows), n, k, 1, a.data(),
              k, b.data(), n, 0, c.data(), n);
  return c;
}

std::vector<double> triangular_factor(std::vector<double> matrix, std::size_t rows,
                                      std::size_t columns) {
  assert(matrix.size() == rows * columns && columns <= rows);
  // LAPACK reads the rows as columns, so this is the LQ decomposition of the transpose.
  const auto m = static_cast<lapack_int>(columns);
  const auto n = static_cast<lapack_int>(rows);
  const lapack_int room = 64 * m;
  std::vector<double> reflectors(columns), work(room);
  lapack_int status = 0;
  LAPACK_dgelqf(&m, &n, matrix.data(), &m, reflectors.data(), work.data(), &room, &status);
  matrix.resize(columns * columns);
  for (std::size_t i = 0; i < columns; ++i) std::fill_n(&matrix[i * columns], i, 0);
  return matrix;
}

void solve_triangular(std::span<const double> r, std::size_t size, std::span<double> b,
                      std::size_t columns) {
  assert(r.size() == size * size && b.size() == size * columns);
  if (b.empty()) return;
  const auto m = static_cast<int>(size);
  const auto n = static_cast<int>(columns);
  cblas_dtrsm(CblasRowMajor, CblasLeft, CblasUpper, CblasNoTrans, CblasNonUnit, m, n, 1, r.data(),
              m, b.data(), n);
}

std::vector<double> pseudo_inverse(std::span<const double> matrix, std::size_t rows,
                                   std::size_t columns, std::size_t* rank) {
  assert(matrix.size() == rows * columns);
  std::vector<double> inverse(matrix.size());
  if (rank != nullptr) *rank = 0;
  if (matrix.empty()) return inverse;

  // LAPACK reads the rows as columns, so it factors the transpose: A' = U S V'.
  const auto m = static_cast<lapack_int>(columns);
  const auto n = static_cast<lapack_int>(rows);
  const lapack_int k = std::min(m, n);
  std::vector<double> a(matrix.begin(), matrix.end());
  std::vector<double> s(k), u(columns * k), vt(k * rows);
  std::vector<lapack_int> integers(8 * s.size());
  const auto factor = [&](double* work, lapack_int size) {
    lapack_int status = 0;
    LAPACK_dgesdd("S", &m, &n, a.data(), &m, s.data(), u.data(), &m, vt.data(), &k, work, &size,
                  integers.data(), &status);
    return status;
  };
  double size = 0;
  factor(&size, -1);
  std::vector<double> work(static_cast<std::size_t>(size));
  if (factor(work.data(), static_cast<lapack_int>(size)) != 0) {
    throw Error(Status::bad_data, "a singular value decomposition did not converge");
  }

  const double noise =
      s[0] * std::sqrt(std::max(m, n)) * 4 * std::numeric_limits<double>::epsilon();
  lapack_int kept = 0;
  for (; kept < k && s[kept] > noise; ++kept) {
    const double scale = 1 / s[kept];
    for (double& entry : std::span(u).subspan(kept * columns, columns)) entry *= scale;
  }
  if (rank != nullptr) *rank = kept;
  // V S^-1 U' in column-major order is the inverse of A, U S^-1 V', in row-major order.
  cblas_dgemm(CblasColMajor, CblasTrans, CblasTrans, n, m, kept, 1, vt.data(), k, u.data(), m, 0,
              inverse.data(), n);
  return inverse;
}

}  // namespace thb::project
