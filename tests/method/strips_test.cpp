#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include "fit/scattered/noisy/hierarchy.hpp"

namespace thb::fitting::noisy {
namespace {

constexpr std::size_t kSpare = spline::kMaxDegree;

// A positive definite matrix on a uniform mesh that is large enough for several strips.
class Sweeps : public testing::TestWithParam<std::vector<int>> {
 protected:
  static spline::Mesh mesh() {
    std::vector<spline::Axis> axes;
    for (const int elements : GetParam()) axes.emplace_back(2, 0.0, 1.0, elements);
    return spline::Mesh(axes);
  }

  Sweeps() {
    std::vector<double> matrix(hierarchy.splines() * hierarchy.splines(), 1);
    for (std::size_t k = 0; k < hierarchy.splines(); ++k) matrix[k * (hierarchy.splines() + 1)] = 3;
    for (std::size_t e = 0; e < level.elements.size(); ++e) {
      hierarchy.add_matrix(level, e, matrix.data(), hierarchy.splines(), 1, entries);
    }
  }

  Coefficients random_vector() {
    Coefficients x = hierarchy.zeros();
    for (std::size_t slot = 0; slot < level.slots; ++slot) {
      x[kSpare + slot].fill(std::uniform_real_distribution<double>(-1, 1)(random));
    }
    return x;
  }

  // Each element's matrix is all ones, and 2 more on the diagonal.
  std::vector<double> product_by_elements(const Coefficients& x) const {
    std::vector<double> product(level.slots);
    for (std::size_t e = 0; e < level.elements.size(); ++e) {
      double sum = 0;
      hierarchy.for_each_slot(level, e, [&](auto, auto slot) { sum += x[kSpare + slot][0]; });
      hierarchy.for_each_slot(
          level, e, [&](auto, auto slot) { product[slot] += sum + 2 * x[kSpare + slot][0]; });
    }
    return product;
  }

  // A sweep each way, for the loads `b`.
  Coefficients relaxed(Coefficients b) {
    Coefficients x = random_vector(), left = random_vector();
    relax_forward(stencils, &b[kSpare], &x[kSpare], &left[kSpare]);
    relax_backward(stencils, &b[kSpare], &x[kSpare]);
    return x;
  }

  std::mt19937 random{3};
  Hierarchy hierarchy{mesh(), Observations(mesh(), std::vector<Reading>(1)), 2};
  const Level& level = hierarchy.levels()[0];
  Numbers entries = Numbers(level.slots * hierarchy.stencil_size());
  Stencils stencils = hierarchy.stencils(level, entries);
};

TEST_P(Sweeps, AProductInStripsIsTheSumOverTheElements) {
  ASSERT_GT(length(level.row_strips.after({}).items), 0U);
  const Coefficients x = random_vector();
  Coefficients y = random_vector();
  multiply(stencils, &x[kSpare], &y[kSpare]);
  const std::vector<double> expected = product_by_elements(x);
  for (std::size_t i = 0; i < level.slots; ++i)
    ASSERT_NEAR(y[kSpare + i][0], expected[i], 1e-11) << i;
}

TEST_P(Sweeps, AForwardSweepLeavesTheTrueResidual) {
  const Coefficients b = random_vector();
  Coefficients x = random_vector(), left = random_vector();
  relax_forward(stencils, &b[kSpare], &x[kSpare], &left[kSpare]);
  const std::vector<double> product = product_by_elements(x);
  for (std::size_t i = 0; i < level.slots; ++i) {
    ASSERT_NEAR(left[kSpare + i][0], b[kSpare + i][0] - product[i], 1e-11) << i;
  }
}

// Conjugate gradients need that of their preconditioner.
TEST_P(Sweeps, ASweepEachWayIsSymmetric) {
  const Coefficients u = random_vector(), v = random_vector();
  Lanes one = {}, other = {};
  add_dot({0, u.size()}, u.data(), relaxed(v).data(), one);
  add_dot({0, u.size()}, v.data(), relaxed(u).data(), other);
  EXPECT_GT(std::abs(one[0]), 1e-3);
  EXPECT_NEAR(one[0], other[0], 1e-11);
}

INSTANTIATE_TEST_SUITE_P(Dimensions, Sweeps,
                         testing::Values(std::vector{4096}, std::vector{64, 64},
                                         std::vector{12, 12, 24}));

}  // namespace
}  // namespace thb::fitting::noisy
