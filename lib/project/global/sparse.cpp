#include "project/global/sparse.hpp"

#include <thb/thb.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace thb::project {
namespace {

double dot(std::span<const double> a, std::span<const double> b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

double largest(std::span<const double> values) {
  double size = 0;
  for (const double value : values) size = std::max(size, std::abs(value));
  return size;
}

}  // namespace

// An incomplete factor need not exist, but one does after the diagonal is raised (Manteuffel,
// 1980).
SparseSolver::SparseSolver(SymmetricMatrix matrix)
    : matrix_(std::move(matrix)), factor_(matrix_.entries.size()) {
  for (double shift = 0; !factor(shift); shift = std::max(4 * shift, 1e-4)) {
    if (shift > 1e6) throw Error(Status::bad_data, "the least-squares problem is singular");
  }
}

bool SparseSolver::factor(double shift) {
  const auto& [starts, columns, entries] = matrix_;
  std::vector<double> row(matrix_.size());  // The part of the current row that is known.
  for (std::size_t i = 0; i < matrix_.size(); ++i) {
    const std::size_t diagonal = starts[i + 1] - 1;
    double pivot = entries[diagonal] * (1 + shift);
    for (std::size_t at = starts[i]; at < diagonal; ++at) {
      const std::size_t k = columns[at];
      double sum = entries[at];
      for (std::size_t j = starts[k]; j + 1 < starts[k + 1]; ++j) {
        sum -= factor_[j] * row[columns[j]];
      }
      row[k] = factor_[at] = sum * factor_[starts[k + 1] - 1];
      pivot -= row[k] * row[k];
    }
    if (!(pivot > entries[diagonal] * 1e-14)) return false;
    factor_[diagonal] = 1 / std::sqrt(pivot);
    for (std::size_t at = starts[i]; at < diagonal; ++at) row[columns[at]] = 0;
  }
  return true;
}

void SparseSolver::multiply(std::span<const double> x, std::span<double> product) const {
  const auto& [starts, columns, entries] = matrix_;
  for (std::size_t i = 0; i < x.size(); ++i) {
    const std::size_t diagonal = starts[i + 1] - 1;
    const double own = x[i];
    double sum = entries[diagonal] * own;
    for (std::size_t at = starts[i]; at < diagonal; ++at) {
      sum += entries[at] * x[columns[at]];
      product[columns[at]] += entries[at] * own;
    }
    product[i] = sum;
  }
}

void SparseSolver::precondition(std::span<const double> residual, std::span<double> z) const {
  const auto& starts = matrix_.starts;
  const auto& columns = matrix_.columns;
  for (std::size_t i = 0; i < z.size(); ++i) {
    const std::size_t diagonal = starts[i + 1] - 1;
    double sum = residual[i];
    for (std::size_t at = starts[i]; at < diagonal; ++at) sum -= factor_[at] * z[columns[at]];
    z[i] = sum * factor_[diagonal];
  }
  for (std::size_t i = z.size(); i-- > 0;) {
    const std::size_t diagonal = starts[i + 1] - 1;
    const double own = z[i] *= factor_[diagonal];
    for (std::size_t at = starts[i]; at < diagonal; ++at) z[columns[at]] -= factor_[at] * own;
  }
}

bool SparseSolver::solve(std::span<const double> loads, std::span<double> x,
                         const Accuracy& accuracy) const {
  const std::size_t n = matrix_.size();
  std::vector<double> residual(n), z(n), direction(n), product(n);
  multiply(x, product);
  for (std::size_t i = 0; i < n; ++i) residual[i] = loads[i] - product[i];
  precondition(residual, z);

  // Residuals are in units of the first error, so that their squares neither overflow nor vanish.
  const double unit = largest(z);
  if (unit <= accuracy.absolute) return true;
  for (std::size_t i = 0; i < n; ++i) {
    residual[i] /= unit;
    z[i] /= unit;
  }
  const double wanted = std::max(accuracy.absolute / unit, accuracy.relative);
  double energy = 1;
  for (int iteration = 0; iteration < accuracy.max_iterations; ++iteration) {
    const double before = std::exchange(energy, dot(residual, z));
    for (std::size_t i = 0; i < n; ++i) direction[i] = z[i] + energy / before * direction[i];
    multiply(direction, product);
    const double curvature = dot(direction, product);
    if (!(curvature > 0)) return false;
    const double step = energy / curvature;
    for (std::size_t i = 0; i < n; ++i) {
      x[i] += unit * (step * direction[i]);
      residual[i] -= step * product[i];
    }
    precondition(residual, z);
    if (largest(z) <= wanted) return true;
  }
  return false;
}

}  // namespace thb::project
