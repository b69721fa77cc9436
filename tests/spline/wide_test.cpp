#include "project/wide.hpp"

#include <gtest/gtest.h>
#include <thb/space.hpp>

#include <fstream>
#include <utility>

#include "fit/refine.hpp"
#include "project/global/global.hpp"
#include "spline/fit_support.hpp"
#include "spline/meshes.hpp"
#include "spline/reference.hpp"

namespace thb::project {
namespace {

using spline::Axis;
using spline::Basis;
using spline::Index;
using spline::IndexBox;
using spline::IndexSet;
using spline::Mesh;

const Function kKink = [](std::span<const double> x) { return std::abs(x[0] - 0.7 * x[1] - 0.1); };

// The RMS errors on 60² elements, with 40% of the p-boxes refined once.
struct Stability {
  int degree;
  double pbox;
  double wide;
  double global;
};

// The expected figures are from an independent implementation, on another random mesh. The error
// of p-boxes comes from the few that happen to lie badly, so it varies the most.
void expect_stability(const Function& f, const Stability& expected) {
  const int p = expected.degree;
  SCOPED_TRACE(p);
  std::mt19937 random(1);
  IndexSet marked;
  for_each(IndexBox{{}, {60 / p, 60 / p, 1}}, [&](const Index& box) {
    if (random() % 10 < 4) marked.append({box[0] * p, box[1] * p, 0}, 1);
  });
  const Basis basis(fitting::refine_pboxes(Mesh(std::vector(2, Axis(p, 0, 1, 60))), {marked}));
  const FunctionSource source(f, basis.mesh().axes(), 8);
  const auto error = [&](const std::vector<double>& coefficients) {
    return test::l2_error(f, make_function(basis, coefficients), 7);
  };
  const double pbox = error(Projector(source).project(basis, pbox_elements(basis.mesh(), false)));
  std::vector<double> coefficients = WideProjector(source).project(basis);
  const double wide = error(coefficients);
  ASSERT_TRUE(project_globally(source, basis, coefficients, wide / 100, 1));
  const double global = error(coefficients);
  EXPECT_NEAR(global, expected.global, 0.15 * expected.global);
  EXPECT_NEAR(wide / global, expected.wide / expected.global, 0.1);
  EXPECT_NEAR(std::log2(pbox / expected.pbox), 0, 1);
}

TEST(Wide, StaysNearTheGlobalProjectionAtAKink) {
  expect_stability(kKink, {3, 5.1e-4, 2.6e-4, 2.4e-4});
  expect_stability(kKink, {5, 4.6e-2, 2.7e-4, 2.2e-4});
}

TEST(Wide, StaysNearTheGlobalProjectionOnTerrain) {
  constexpr int kRows = 344;
  constexpr int kColumns = 403;
  std::ifstream file(THB_SOURCE_DIR "/../shared/corpus/elevation.npy", std::ios::binary);
  if (!file) GTEST_SKIP() << "../shared/corpus is absent";
  std::vector<std::int16_t> heights(std::size_t{kRows} * kColumns);
  const auto bytes = static_cast<std::streamsize>(heights.size() * sizeof heights[0]);
  ASSERT_TRUE(
      file.seekg(-bytes, std::ios::end).read(reinterpret_cast<char*>(heights.data()), bytes));
  const Function bilinear = [data = heights.data()](std::span<const double> point) {
    const double x = point[0] * (kColumns - 1);
    const double y = point[1] * (kRows - 1);
    const int i = static_cast<int>(x);
    const int j = static_cast<int>(y);
    const std::int16_t* at = &data[j * kColumns + i];
    return (at[0] + (x - i) * (at[1] - at[0])) * (j + 1 - y) +
           (at[kColumns] + (x - i) * (at[kColumns + 1] - at[kColumns])) * (y - j);
  };
  for (const Stability& row : {Stability{2, 19.2, 18.3, 17.0}, Stability{3, 32.3, 18.1, 16.5},
                               Stability{4, 106, 18.2, 16.1}, Stability{5, 1090, 19.1, 15.9}}) {
    expect_stability(bilinear, row);
  }
}

TEST(Wide, KeepsTheSplinesOfLevelZeroOnAnyMesh) {
  std::mt19937 random(7);
  for (int round = 0; round < 30; ++round) {
    const int n = 1 + round % 3;
    const Basis basis(test::random_mesh(random, n, n == 3 ? 2 : 5, false));
    const Basis root{Mesh(basis.mesh().axes())};
    const spline::Function original =
        make_function(root, test::random_numbers(random, root.dofs()));
    const spline::Evaluator evaluator(original);
    const Function f = [&](std::span<const double> x) {
      double value = 0;
      evaluator.evaluate(x, {&value, 1});
      return value;
    };
    const FunctionSource source(f, basis.mesh().axes());
    EXPECT_LT(test::l2_error(f, make_function(basis, WideProjector(source).project(basis)), 3),
              1e-13)
        << round;
  }
}

TEST(Wide, ComputesOnlyNewCoefficientsWhateverTheThreads) {
  const Mesh coarse(std::vector(2, Axis(3, 0, 1, 30)));
  const Basis fine(Mesh(coarse.axes(), {IndexSet(IndexBox{{10, 10, 0}, {13, 13, 1}})}));
  test::Counted kink(kKink);
  const FunctionSource source(kink.function, coarse.axes());
  const std::vector<double> afresh = WideProjector(source).project(fine);
  test::for_each_thread_count(
      [&](int threads) { EXPECT_EQ(WideProjector(source, threads).project(fine), afresh); });
  WideProjector projector(source);
  kink.take();
  projector.project(Basis(coarse));
  const std::size_t for_all = kink.take();
  EXPECT_EQ(projector.project(fine), afresh);
  // Nine new B-splines read 10 by 10 elements, where each of 30 by 30 was read at least once.
  EXPECT_LE(9 * kink.take(), for_all);
}

TEST(Wide, TakesOverAFitWherePboxesRaiseTheError) {
  const std::vector<Interval> square(2);
  double done = 0;
  const Spline spline =
      fit(kKink, square, {.max_error = 2e-3, .degree = {5}, .progress = [&](double share) {
                            EXPECT_GE(share, std::exchange(done, share));
                          }});
  EXPECT_EQ(done, 1);
  for (double y = 0; y < 1; y += 1e-3) {
    EXPECT_LE(std::abs(test::values_at(spline, {0.7 * y + 0.1, y})[0]), 2e-3);
  }
  EXPECT_EQ(fit(test::ring, square, {.max_error = 1e-3}).dofs(),
            fit(test::ring, square, {.max_error = 1e-3, .scheme = Scheme::pbox}).dofs());
}

TEST(Wide, ServesASpaceRefinedBySingleElements) {
  const Space space = Space({{3, {0, 1, 2, 3, 4, 5, 6, 7, 8, 9}}})
                          .refine({{0, {4}, {5}}}, Scheme::wide)
                          .refine({{1, {8}, {9}}}, Scheme::wide);
  EXPECT_EQ(space.element_at(std::vector{1.9}).level, 0);
  EXPECT_EQ(space.element_at(std::vector{2.1}).level, 1);
  EXPECT_EQ(space.element_at(std::vector{4.1}).level, 2);
  const Function cubic = [](std::span<const double> x) { return x[0] * x[0] * x[0]; };
  EXPECT_LT(space.project(cubic, {.projection = Projection::wide}).reached_error(), 1e-11);
}

}  // namespace
}  // namespace thb::project
