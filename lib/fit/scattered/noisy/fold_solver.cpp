#include "fit/scattered/noisy/fold_solver.hpp"

#include <utility>

namespace thb::fitting::noisy {
namespace {

constexpr int kFewestIterations = 3;
// Each solution starts from the last, so what one leaves undone is not lost.
constexpr int kMaxIterations = 14;
constexpr int kMaxCostlyIterations = 5;
constexpr std::size_t kCostlyEntries = 3'000'000;

// A lane that has converged to rounding, or that has no points, stands still.
Lanes quotient(const Lanes& a, const Lanes& b) {
  Lanes result = {};
  for (std::size_t lane = 0; lane <= kWhole; ++lane) {
    if (a[lane] > 0 && b[lane] > 0) result[lane] = a[lane] / b[lane];
  }
  return result;
}

}  // namespace

FoldSolver::FoldSolver(const Hierarchy& hierarchy, const Observations& observations)
    : hierarchy_(hierarchy),
      points_(hierarchy, observations),
      matrices_(hierarchy),
      multigrid_(hierarchy),
      residual_(hierarchy.zeros()),
      correction_(residual_),
      direction_(residual_),
      product_(residual_) {}

Lanes FoldSolver::dot(const Coefficients& a, const Coefficients& b) const {
  Shares shares = {};
  hierarchy_.for_each_piece(
      [&](std::size_t number, Range piece) { add_dot(piece, a.data(), b.data(), shares[number]); });
  return total(shares);
}

void FoldSolver::combine(const Coefficients& a, const Lanes& factor, const Coefficients& b,
                         Coefficients& result) const {
  hierarchy_.for_each_piece([&](std::size_t, Range piece) {
    add_scaled(piece, a.data(), factor, b.data(), result.data());
  });
}

void FoldSolver::solve(const Roughness& roughness, const ElementValues& stiffness, double tolerance,
                       Coefficients& x) {
  matrices_.assign(points_.matrices());
  add_roughness(hierarchy_, roughness, stiffness, matrices_);
  multigrid_.prepare(matrices_);
  matrices_.multiply(x, residual_);
  points_.leave_out(x, residual_, true);
  hierarchy_.for_each_piece([&](std::size_t, Range piece) {
    for (std::size_t slot = piece.begin; slot < piece.end; ++slot) {
      for (double& lane : residual_[slot]) lane = points_.loads()[slot] - lane;
    }
  });

  const int most =
      x.size() * hierarchy_.stencil_size() > kCostlyEntries ? kMaxCostlyIterations : kMaxIterations;
  Lanes energy = {};
  for (int iteration = 0; iteration < most; ++iteration) {
    multigrid_.cycle(residual_, correction_, product_);
    const Lanes before = std::exchange(energy, dot(residual_, correction_));
    combine(correction_, quotient(energy, before), direction_, direction_);
    matrices_.multiply(direction_, product_);
    const Lanes squares = points_.leave_out(direction_, product_, false);
    Lanes step = quotient(energy, dot(direction_, product_));
    combine(x, step, direction_, x);

    double change = step[kWhole] * energy[kWhole];
    for (std::size_t fold = 0; fold < kFolds; ++fold) {
      change += step[fold] * step[fold] * squares[fold];
    }
    // Near interpolation the first steps are short, however far there is to go.
    if (!(change > tolerance) && (iteration + 1 >= kFewestIterations || !(change > 0))) break;
    for (double& lane : step) lane = -lane;
    combine(residual_, step, product_, residual_);
  }
}

}  // namespace thb::fitting::noisy
