// A space and a spline as flat arrays: elements, extraction operators, derivatives and patches.
#include <thb/grid.hpp>
#include <thb/space.hpp>

#include <numeric>
#include <random>

#include "support/samples.hpp"

namespace thb::test {
namespace {

// Uneven knots, mixed degrees, and three levels that are not graded.
Space rough_space(int dimensions) {
  std::vector<Space::Axis> axes = {
      {3, {0, 0.1, 0.3, 0.35, 0.7, 1}}, {2, {-1, 0, 0.5, 2}}, {1, {0, 1, 3}}};
  axes.resize(dimensions);
  return Space(axes, {{0, {1, 0, 0}, {5, 2, 1}}, {1, {5, 0, 0}, {10, 3, 2}}});
}

Spline random_spline(const Space& space, std::size_t channels) {
  std::mt19937 random(1);
  std::vector<double> values(channels * space.dofs());
  for (double& value : values) value = std::uniform_real_distribution(-1.0, 1.0)(random);
  return space.with_coefficients(values);
}

// A point inside an element, and the Bernstein polynomials there from their formula.
std::pair<std::vector<double>, std::vector<double>> probe(const std::vector<Space::Axis>& axes,
                                                          const Elements& elements, std::size_t e) {
  std::vector<double> point, products = {1};
  for (std::size_t a = 0; a < axes.size(); ++a) {
    const double t = 0.05 + 0.9 * std::fmod(0.618 * (3 * e + a), 1.0);
    const double* bounds = &elements.bounds[2 * (e * axes.size() + a)];
    point.push_back(std::lerp(bounds[0], bounds[1], t));
    std::vector<double> more;
    double binomial = 1;
    for (int k = 0, p = axes[a].degree; k <= p; binomial *= (p - k) / (k + 1.0), ++k) {
      for (const double product : products)
        more.push_back(product * binomial * std::pow(t, k) * std::pow(1 - t, p - k));
    }
    products = more;
  }
  return {point, products};
}

// Borden, Scott, Evans and Hughes give these for the knots 0 0 0 0 1 2 3 4 4 4 4.
TEST(Extraction, CubicOperatorsAreThePublishedOnes) {
  const Space space({{3, {0, 1, 2, 3, 4}}});
  const std::vector<double> twelfths = {12, 0, 0, 0, 0, 12, 6, 3, 0, 0, 6, 7, 0, 0, 0, 2,
                                        3,  0, 0, 0, 7, 8,  4, 2, 2, 4, 8, 8, 0, 0, 0, 2};
  Extraction two = space.extraction({0, {0}, {2}});
  EXPECT_EQ(two.columns, 4);
  EXPECT_EQ(two.starts, (std::vector<std::size_t>{0, 4, 8}));
  EXPECT_EQ(two.dofs, (std::vector<std::size_t>{0, 1, 2, 3, 1, 2, 3, 4}));
  for (double& entry : two.matrix) entry *= 12;
  EXPECT_LT(largest_difference(two.matrix, twelfths), 1e-14);
  EXPECT_EQ(space.knots(0), (std::vector<double>{0, 0, 0, 0, 1, 2, 3, 4, 4, 4, 4}));
}

TEST(Extraction, OperatorsTimesBernsteinPolynomialsGiveTheBasis) {
  for (const int dimensions : {1, 2, 3}) {
    const Space space = rough_space(dimensions);
    const Elements elements = space.elements();
    for (const Space::Basis kind : {Space::Basis::truncated, Space::Basis::hierarchical}) {
      const Extraction all = space.extraction(kind);
      ASSERT_EQ(all.starts.size(), elements.size() + 1);
      for (std::size_t e = 0; e < elements.size(); ++e) {
        const auto [point, bernstein] = probe(space.axes(), elements, e);
        const Space::BasisValues expected = space.basis_at(point, kind);
        std::vector<double> values;
        for (std::size_t row = all.starts[e]; row < all.starts[e + 1]; ++row) {
          values.push_back(std::inner_product(bernstein.begin(), bernstein.end(),
                                              &all.matrix[row * all.columns], 0.0));
        }
        ASSERT_LT(largest_difference(values, expected.values), 1e-13);
        ASSERT_EQ(space.extraction(elements[e], kind).dofs, expected.dofs);
      }
    }
  }
}

TEST(Extraction, DerivativesOfTheBasisAddUpToThoseOfASpline) {
  for (const std::size_t n : {1, 2, 3}) {
    const Space space = rough_space(static_cast<int>(n));
    const Spline spline = random_spline(space, 1);
    const std::vector<double> weights = coefficients(spline);
    const Elements elements = space.elements();
    for (std::size_t e = 0; e < elements.size(); ++e) {
      const std::vector<double> point = probe(space.axes(), elements, e).first;
      std::vector<double> gradient(n), hessian(n * n);
      spline.evaluate(point, {}, gradient, hessian);
      const Space::BasisValues at = space.basis_at(point, Space::Basis::truncated, 2);
      for (std::size_t i = 0; i < at.dofs.size(); ++i) {
        for (std::size_t k = 0; k < n; ++k)
          gradient[k] -= weights[at.dofs[i]] * at.gradients[i * n + k];
        for (std::size_t k = 0; k < n * n; ++k)
          hessian[k] -= weights[at.dofs[i]] * at.hessians[i * n * n + k];
      }
      ASSERT_LT(largest_difference(gradient, std::vector<double>(n)), 1e-11);
      ASSERT_LT(largest_difference(hessian, std::vector<double>(n * n)), 1e-9);
    }
  }
}

TEST(Extraction, BezierPatchesAreTheSpline) {
  const Array grid = sampled(Dtype::f32, {37, 50}, ridge);
  for (const Spline& spline :
       {random_spline(rough_space(1), 1), random_spline(rough_space(3), 2),
        fit(grid.view(), {.max_error = 0.01, .degree = {2}}), interpolate(grid.view())}) {
    const Space space(spline);
    const Elements elements = space.elements();
    const std::vector<Space::Axis> axes = space.axes();
    const std::vector<double> patches = bezier_patches(spline);
    const double* next = patches.data();
    for (std::size_t e = 0; e < elements.size(); ++e) {
      const auto [point, bernstein] = probe(axes, elements, e);
      std::vector<double> values(spline.channels());
      spline.evaluate(point, values);
      for (const double value : values) {
        ASSERT_NEAR(std::inner_product(bernstein.begin(), bernstein.end(), next, 0.0), value,
                    1e-12);
        next += bernstein.size();
      }
    }
    EXPECT_EQ(next, patches.data() + patches.size());
  }
}

TEST(Extraction, AxesAndRefinedElementsGiveTheSpaceAgain) {
  const Space space = rough_space(3);
  const Elements again = Space(space.axes(), space.refined_elements()).elements();
  EXPECT_EQ(again.levels, space.elements().levels);
  EXPECT_EQ(again.bounds, space.elements().bounds);
}

TEST(Extraction, WhatTheMeshLacksIsRefused) {
  const Space space = rough_space(2);
  const std::vector<double> point = {0, 0};
  const auto refused = [](std::string_view words, const std::function<void()>& call) {
    return fails(Status::invalid_argument, words, call);
  };
  EXPECT_TRUE(refused("(1, 0) of level 0 is not active", [&] {
    space.extraction({0, {0, 0}, {2, 1}});
  }));
  EXPECT_TRUE(refused("no level 3", [&] { space.extraction({3, {0, 0}, {1, 1}}); }));
  EXPECT_TRUE(refused("no axis 2", [&] { space.knots(2); }));
  EXPECT_TRUE(refused("not 3", [&] { space.basis_at(point, Space::Basis::truncated, 3); }));
  EXPECT_TRUE(refused("degree", [] {
    interpolate(make_array(Dtype::u8, {4, 4}).view(), {.degree = {1, 6}});
  }));
}

}  // namespace
}  // namespace thb::test
