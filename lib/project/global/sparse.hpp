// Sparse symmetric positive definite systems, by preconditioned conjugate gradients.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace thb::project {

/// The lower triangle as compressed rows. Columns ascend, so each row ends with its diagonal.
struct SymmetricMatrix {
  std::vector<std::size_t> starts = {0};
  std::vector<std::uint32_t> columns;
  std::vector<double> entries;

  std::size_t size() const { return starts.size() - 1; }
};

/// An iteration ends once the estimated error of every unknown is at most `absolute`, or at most
/// `relative` times the largest at its start.
struct Accuracy {
  double absolute = 0;
  double relative = 0;
  int max_iterations = 0;
};

/// The preconditioner is the incomplete Cholesky factor without fill. For the mass matrix of a
/// tensor-product space it is exact, so the degree barely affects the number of iterations.
class SparseSolver {
 public:
  explicit SparseSolver(SymmetricMatrix matrix);

  /// Improves the guess `x`. Returns whether it reached the accuracy.
  bool solve(std::span<const double> loads, std::span<double> x, const Accuracy& accuracy) const;

 private:
  bool factor(double shift);
  void multiply(std::span<const double> x, std::span<double> product) const;
  void precondition(std::span<const double> residual, std::span<double> z) const;

  SymmetricMatrix matrix_;
  std::vector<double> factor_;  // In the matrix's pattern, with reciprocals on the diagonal.
};

}  // namespace thb::project
