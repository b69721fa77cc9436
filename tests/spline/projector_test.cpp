#include <gtest/gtest.h>

#include <cmath>

#include "fit/refine.hpp"
#include "project/paper/paper_elements.hpp"
#include "project/pseudo_inverse.hpp"
#include "spline/meshes.hpp"
#include "spline/reference.hpp"

namespace thb::project {
namespace {

using spline::Axis;
using spline::Basis;
using spline::IndexBox;
using spline::IndexSet;
using spline::Mesh;

const Function kWave = test::reference_function;

TEST(PseudoInverse, GivesTheShortestSolution) {
  std::size_t rank = 0;
  const std::vector<double> inverse =
      pseudo_inverse(std::vector{1., 2., 2., 4., 3., 6.}, 3, 2, &rank);

  EXPECT_EQ(rank, 1U);
  const std::vector<double> seventieths = {1, 2, 3, 2, 4, 6};
  for (std::size_t i = 0; i < 6; ++i) EXPECT_NEAR(inverse[i], seventieths[i] / 70, 1e-16);
}

TEST(Projector, MatchesTheReferenceErrors) {
  int compared = 0;
  for (const test::ReferenceCase& expected : test::reference_cases()) {
    if (!expected.pbox_graded) continue;
    for (const bool split : {false, true}) {
      const double error =
          test::l2_error(kWave, test::project_on_pboxes(kWave, expected.mesh, split, 8), 8);
      const double wanted =
          expected.errors.at(split ? "bezier_split_l2_error" : "bezier_pbox_l2_error");
      EXPECT_NEAR(error, wanted, 1e-8 * wanted) << expected.name;
      ++compared;
    }
  }
  EXPECT_EQ(compared, 16);
}

TEST(Projector, ReachesRoundingNoiseAtDegreeFive) {
  const Function f = [](std::span<const double> x) { return std::pow(x[0] * x[1], 5) + 1; };
  const Mesh mesh(std::vector<Axis>(2, Axis(5, 0, 1, 20)),
                  {IndexSet(IndexBox{{10, 10, 0}, {20, 20, 1}})});
  EXPECT_LT(test::l2_error(f, test::project_on_pboxes(f, mesh, false), 6), 1e-14);
  // A single element magnifies the rounding of the function's own values far more than a box.
  EXPECT_LT(test::l2_error(f, test::project_on_pboxes(f, mesh, true), 6), 1e-12);
}

TEST(Projector, NoGradedPboxIsOverloadedAndSplinesComeBack) {
  std::mt19937 random(5);
  for (int round = 0; round < 45; ++round) {
    SCOPED_TRACE(round);
    const int n = 1 + round % 3;
    const Mesh mesh = test::random_mesh(random, n, n == 3 ? 2 : 5, true);
    const Basis basis(mesh);
    for (const ProjectionElement& element : pbox_elements(mesh, false)) {
      ASSERT_FALSE(project::is_overloaded(basis, element.cell));
    }
    const std::vector<double> coefficients = test::random_numbers(random, basis.dofs());
    const spline::Function original = make_function(basis, coefficients);
    const spline::Evaluator evaluator(original);
    const Function f = [&](std::span<const double> x) {
      double value = 0;
      evaluator.evaluate(x, {&value, 1});
      return value;
    };
    const std::vector<double> back =
        coefficients_of(test::project_on_pboxes(f, mesh, round % 2 == 0));
    for (std::size_t i = 0; i < back.size(); ++i) ASSERT_NEAR(back[i], coefficients[i], 1e-9);
  }
}

TEST(Projector, RefusesOverloadedAndUngradedElements) {
  const std::vector<Axis> axes = {Axis(2, 0, 1, 8)};
  const FunctionSource source(kWave, axes);
  const IndexSet half(IndexBox{{4, 0, 0}, {8, 1, 1}});
  const Basis basis(Mesh(axes, {half}));
  std::vector<ProjectionElement> singles;
  for (int level = 0; level < 2; ++level) {
    for_each(basis.mesh().active_elements(level), [&](const spline::Index& e) {
      singles.push_back({{level, IndexBox::at(e)}});
    });
  }
  try {
    Projector(source).project(basis, singles);
    FAIL();
  } catch (const Error& error) {
    EXPECT_STREQ(error.what(), "the projection element at element (9) of level 1 is overloaded");
  }
  const Mesh steep(axes, {half, IndexSet(IndexBox{{8, 0, 0}, {12, 1, 1}})});
  EXPECT_THROW(test::project_on_pboxes(kWave, steep, false), Error);
  EXPECT_THROW(pbox_elements(Mesh(axes, {IndexSet(IndexBox::at({3}))}), false), Error);
}

TEST(Projector, RepeatsOnlyWhatChangedAndGivesTheSameBits) {
  const Mesh coarse(std::vector<Axis>(2, Axis(3, 0, 1, 30)));
  const Mesh fine = fitting::refine_pboxes(coarse, {IndexSet(IndexBox::at({14, 14}))});
  test::Counted wave(kWave);
  const FunctionSource source(wave.function, coarse.axes());
  Projector projector(source);
  projector.project(Basis(coarse), pbox_elements(coarse, true));
  const std::size_t for_100_boxes = wave.take();
  const Basis basis(fine);
  const std::vector<double> updated = projector.project(basis, pbox_elements(fine, true));
  EXPECT_EQ(100 * wave.take(), 4 * for_100_boxes);
  EXPECT_EQ(updated, Projector(source).project(basis, pbox_elements(fine, true)));
}

TEST(Projector, DependsOnNeitherThreadsNorTheCacheAndBarelyOnTheSimdTarget) {
  std::mt19937 random(6);
  const Basis basis(test::random_mesh(random, 2, 3, true));
  const FunctionSource source(kWave, basis.mesh().axes());
  const auto elements = pbox_elements(basis.mesh(), true);
  PatternCache none(0);
  const std::vector<double> expected = Projector(source, 1, none).project(basis, elements);
  test::for_each_thread_count([&](int threads) {
    EXPECT_EQ(Projector(source, threads).project(basis, elements), expected);
  });
  test::for_each_simd_target([&] {
    const std::vector<double> got = Projector(source).project(basis, elements);
    for (std::size_t i = 0; i < got.size(); ++i) ASSERT_NEAR(got[i], expected[i], 1e-12);
  });
}

TEST(PatternCache, MirrorImagesAndRotationsShareAPattern) {
  const Mesh mesh(std::vector<Axis>(2, Axis(3, 0, 1, 15)),
                  {IndexSet(IndexBox{{6, 6, 0}, {9, 9, 1}})});
  const FunctionSource source(kWave, mesh.axes());
  PatternCache cache(1 << 20);
  Projector(source, 1, cache).project(Basis(mesh), pbox_elements(mesh, false));
  EXPECT_EQ(cache.box_patterns(), 1U);
}

}  // namespace
}  // namespace thb::project
