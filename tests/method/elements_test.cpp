#include <map>

#include "method/spaces.hpp"
#include "project/paper/assumptions.hpp"
#include "project/paper/paper_elements.hpp"
#include "spline/meshes.hpp"
#include "spline/reference.hpp"

namespace thb {
namespace {

using spline::Index;
using test::even_axes;
using Corner = std::array<std::uint64_t, 3>;
using Direction = std::array<int, 3>;

void expect_element(const Space& space, const Corner& generator, const Direction& direction,
                    const Corner& begin, const Corner& end) {
  const std::vector<Space::ProjectionElement> all = space.projection_elements();
  const auto found = std::ranges::find_if(all, [&](const Space::ProjectionElement& element) {
    return element.generator.level == 1 && element.generator.begin == generator;
  });
  ASSERT_NE(found, all.end());
  EXPECT_EQ(found->direction, direction);
  EXPECT_EQ(found->box.begin, begin);
  EXPECT_EQ(found->box.end, end);
}

void expect_violation(const Space& space, Assumption assumption, int level, const Corner& element,
                      const std::string& words) {
  const std::optional<Space::Violation> violation = space.check(assumption);
  ASSERT_TRUE(violation) << words;
  EXPECT_EQ(violation->element.level, level) << words;
  EXPECT_EQ(violation->element.begin, element) << words;
  EXPECT_NE(violation->message.find(words), std::string::npos) << violation->message;
  if (assumption > Assumption::unique_projection_elements) return;
  const Function one = [](std::span<const double>) { return 1; };
  test::expect_error([&] { space.project(one, {.projection = Projection::paper}); },
                     Status::invalid_argument, violation->message);
}

// The paper's example in one dimension.
TEST(Overloading, TheSecondElementBehindABorderIsOverloadedUntilItJoinsTheFirst) {
  const Space space(even_axes(1, 2, 8), {{0, {4}, {8}}});
  EXPECT_FALSE(space.overloaded({1, {8}, {9}}));
  EXPECT_TRUE(space.overloaded({1, {9}, {10}}));
  EXPECT_FALSE(space.overloaded({1, {8}, {10}}));
  EXPECT_FALSE(space.overloaded({1, {10}, {11}}));
  EXPECT_TRUE(space.overloaded({1, {10}, {11}}, Space::Basis::hierarchical));
  test::expect_error(
      [&] {
        space.overloaded({0, {3}, {5}});
      },
      Status::invalid_argument, "element (4) of level 0 is not active");
  test::expect_error([&] { space.overloaded({2, {0}, {1}}); }, Status::invalid_argument, "level 2");
}

TEST(ProjectionElements, PointAwayFromBothEndsOfARefinedInterval) {
  const Space space(even_axes(1, 3, 12), {{0, {4}, {8}}});
  expect_element(space, {8}, {1}, {8}, {11, 1, 1});
  expect_element(space, {11}, {0}, {11}, {12, 1, 1});
  expect_element(space, {15}, {-1}, {13}, {16, 1, 1});
  EXPECT_EQ(space.projection_elements().size(), 8U + 4U);
}

TEST(ProjectionElements, AreSquaresAtCornersAndRowsAlongEdges) {
  const Space ell(even_axes(2, 2, 12), {{0, {2, 2}, {10, 6}}, {0, {2, 2}, {6, 10}}});
  expect_element(ell, {4, 4}, {1, 1}, {4, 4}, {6, 6, 1});
  expect_element(ell, {6, 4}, {0, 1}, {6, 4}, {7, 6, 1});
  expect_element(ell, {11, 11}, {-1, -1}, {10, 10}, {12, 12, 1});
  expect_element(ell, {11, 12}, {-1, 0}, {10, 12}, {12, 13, 1});
}

TEST(ProjectionElements, FollowFacesEdgesAndCornersOfAVolume) {
  const Space octant(even_axes(3, 2, 4), {{0, {2, 2, 0}, {4, 4, 2}}});
  expect_element(octant, {4, 4, 3}, {1, 1, -1}, {4, 4, 2}, {6, 6, 4});
  expect_element(octant, {4, 7, 3}, {1, 0, -1}, {4, 7, 2}, {6, 8, 4});
  expect_element(octant, {6, 4, 0}, {0, 1, 0}, {6, 4, 0}, {7, 6, 1});
  const Space rest(
      even_axes(3, 2, 4),
      {{0, {2, 0, 0}, {4, 4, 4}}, {0, {0, 2, 0}, {4, 4, 4}}, {0, {0, 0, 2}, {4, 4, 4}}});
  expect_element(rest, {4, 4, 4}, {1, 1, 1}, {4, 4, 4}, {6, 6, 6});
  expect_element(rest, {4, 4, 1}, {1, 1, 0}, {4, 4, 1}, {6, 6, 2});
}

TEST(ProjectionElements, AreClippedOnThePapersTwoByTwoMesh) {
  const Space space(even_axes(2, 5, 2), {{0, {1, 1}, {2, 2}}});
  expect_element(space, {2, 2}, {1, 1}, {2, 2}, {4, 4, 1});
  EXPECT_EQ(space.projection_elements().size(), 4U);
  EXPECT_FALSE(space.overloaded({1, {2, 2}, {4, 4}}));
}

// Theorem 3.1, on whichever random meshes meet its assumptions.
TEST(ProjectionElements, TileTheMeshAndAreNeverOverloaded) {
  std::mt19937 random(11);
  std::array<int, 3> tested = {};
  for (int round = 0; round < 60; ++round) {
    const int n = 1 + round % 3;
    const spline::Basis basis(test::random_mesh(random, n, n == 3 ? 2 : 5, round % 2 == 0));
    const spline::Mesh& mesh = basis.mesh();
    std::vector<project::ProjectionElement> elements;
    try {
      elements = project::paper_elements(mesh);
    } catch (const Error&) {
      continue;
    }
    std::vector<std::vector<spline::IndexBox>> boxes(mesh.levels());
    std::size_t count = 0;
    bool joined = false;
    for (const project::ProjectionElement& element : elements) {
      ASSERT_FALSE(element.cell.level > 0 && project::is_overloaded(basis, element.cell)) << round;
      boxes[element.cell.level].push_back(element.cell.box);
      count += element.cell.box.count();
      joined = joined || element.cell.box.count() > 1;
    }
    ASSERT_EQ(count, mesh.element_count());
    for (int level = 0; level < mesh.levels(); ++level) {
      ASSERT_EQ(spline::IndexSet(boxes[level]), mesh.active_elements(level));
    }
    tested[n - 1] += joined ? 1 : 0;
  }
  EXPECT_GE(std::ranges::min(tested), 3);
}

TEST(Assumptions, GradingAgreesWithTheReferenceAndWithTheFunctionsOnEachElement) {
  for (const test::ReferenceCase& expected : test::reference_cases()) {
    EXPECT_EQ(project::check(expected.mesh, Assumption::grading).has_value(),
              expected.max_level_span > 2)
        << expected.name;
  }
  std::mt19937 random(12);
  std::map<bool, int> seen;
  for (int round = 0; round < 120; ++round) {
    const spline::Basis basis(test::random_mesh(random, 1 + round % 2, 4, false));
    bool steep = false;
    for_each(basis.mesh().active_elements(2), [&](const Index& element) {
      steep = steep ||
              local_basis(basis, {2, spline::IndexBox::at(element)}).dofs[0] < basis.first_dof(1);
    });
    ASSERT_EQ(project::check(basis.mesh(), Assumption::grading).has_value(), steep) << round;
    ++seen[steep];
  }
  EXPECT_GE(std::min(seen[false], seen[true]), 10);
}

TEST(Assumptions, EachIsNamedWithTheElementThatBreaksIt) {
  expect_violation(Space({{2, {0, 1, 1.0001, 2}}}), Assumption::quasi_uniformity, 0, {1},
                   "Assumption 3.1 (quasi-uniformity): element (1) of level 0");
  expect_violation(Space(even_axes(1, 2, 8), {{0, {4}, {8}}, {1, {8}, {12}}}), Assumption::grading,
                   2, {16}, "Assumption 3.2 (grading): element (16) of level 2");
  expect_violation(Space(even_axes(1, 2, 8), {{0, {4}, {5}}}), Assumption::wide_refinements, 1, {8},
                   "Assumption 3.3 (wide refinements): element (8) of level 1");
  // A cubic step of one coarse element leaves the inner corner too near the border to behave well.
  const Space step(even_axes(2, 3, 12), {{0, {4, 4}, {12, 12}}, {0, {5, 3}, {12, 12}}});
  expect_violation(step, Assumption::unique_projection_elements, 1, {10, 8},
                   "Assumption 3.4 (unique projection elements): element (10, 8) of level 1");
  expect_violation(Space(even_axes(2, 2, 8), {{0, {2, 2}, {5, 4}}}), Assumption::unions_of_supports,
                   0, {2, 2}, "Assumption 5.1 (unions of supports): element (2, 2) of level 0");
  expect_violation(Space(even_axes(2, 2, 10), {{0, {2, 2}, {5, 5}}, {0, {5, 5}, {8, 8}}}),
                   Assumption::connected_overlaps, 0, {5, 3},
                   "Assumption 5.2 (connected overlaps)");
  expect_violation(step, Assumption::cubic_pairs, 0, {4, 2}, "Assumption 5.3 (cubic pairs)");
}

TEST(Assumptions, AHoleOrATunnelBreaksAnOverlapButACavityDoesNot) {
  const auto is_broken = [](int dimensions, const spline::IndexBox& refined) {
    const spline::Mesh mesh(std::vector<spline::Axis>(dimensions, {2, 0, 1, 3}));
    const Index widest = {2, 2, dimensions == 3 ? 2 : 0};
    return std::ranges::count(project::broken_overlaps(mesh, 0, spline::IndexSet(refined)), widest);
  };
  EXPECT_TRUE(is_broken(2, {{1, 1, 0}, {2, 2, 1}}));
  EXPECT_FALSE(is_broken(2, {{1, 0, 0}, {2, 2, 1}}));
  EXPECT_TRUE(is_broken(3, {{1, 1, 0}, {2, 2, 3}}));
  EXPECT_FALSE(is_broken(3, {{1, 1, 1}, {2, 2, 2}}));
}

}  // namespace
}  // namespace thb
