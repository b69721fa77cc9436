#include <gtest/gtest.h>

#include <cmath>
#include <numeric>
#include <set>

#include "fit/refine.hpp"
#include "project/paper/paper_elements.hpp"
#include "spline/meshes.hpp"
#include "spline/reference.hpp"

namespace thb::spline {
namespace {

int level_of(const Basis& basis, std::size_t dof) {
  int level = 0;
  while (basis.first_dof(level + 1) <= dof) ++level;
  return level;
}

// The textbook recursion, on a full knot vector.
double bspline(const std::vector<double>& knots, std::int64_t j, int p, double x) {
  if (p == 0) return knots[j] <= x && x < knots[j + 1] ? 1 : 0;
  const auto ramp = [&](std::int64_t i) {
    return knots[i + p] > knots[i] ? (x - knots[i]) / (knots[i + p] - knots[i]) : 0;
  };
  return ramp(j) * bspline(knots, j, p - 1, x) +
         (1 - ramp(j + 1)) * bspline(knots, j + 1, p - 1, x);
}

double bspline(const Axis& axis, int level, std::int64_t j, double x) {
  std::vector<double> knots;
  for (std::int64_t i = -axis.degree(); i <= axis.functions(level); ++i) {
    knots.push_back(axis.breakpoint(level, std::max<std::int64_t>(i, 0)));
  }
  return bspline(knots, j, axis.degree(), x);
}

TEST(IndexSet, OperationsAgreeWithPlainSets) {
  std::mt19937 random(1);
  const auto members = [](const IndexSet& set) {
    std::set<Index> plain;
    for_each(set, [&](const Index& i) { plain.insert(i); });
    return plain;
  };
  const auto random_set = [&] {
    std::vector<IndexBox> boxes(random() % 9);
    for (IndexBox& box : boxes) {
      for (int a = 0; a < 3; ++a) {
        box.lo[a] = static_cast<std::int64_t>(random() % (a == 0 ? 12 : 3));
        box.hi[a] = box.lo[a] + static_cast<std::int64_t>(random() % 4);
      }
    }
    return IndexSet(boxes);
  };
  for (int round = 0; round < 30; ++round) {
    const IndexSet a = random_set(), b = random_set();
    const IndexSet either = a | b, both = a & b, only = a - b;
    const std::set<Index> in_a = members(a), in_b = members(b);
    for_each(IndexBox{{}, {16, 6, 6}}, [&](const Index& i) {
      ASSERT_EQ(either.contains(i), in_a.contains(i) || in_b.contains(i));
      ASSERT_EQ(both.contains(i), in_a.contains(i) && in_b.contains(i));
      ASSERT_EQ(only.contains(i), in_a.contains(i) && !in_b.contains(i));
    });
    for (std::size_t rank = 0; rank < a.size(); ++rank) ASSERT_EQ(a.rank(a[rank]), rank);
  }
}

TEST(Axis, BadDegreesAndBreakpointsAreRefused) {
  EXPECT_THROW(Axis(0, 0, 1, 4), Error);
  EXPECT_THROW(Axis(6, 0, 1, 4), Error);
  EXPECT_THROW(Axis(2, 1, 1, 4), Error);
  EXPECT_THROW(Axis(2, {}), Error);
  EXPECT_THROW(Axis(2, {0, 0.5, 0.5, 1}), Error);
  EXPECT_THROW(Axis(2, {0, NAN, 1}), Error);
}

TEST(Mesh, RefiningOutsideTheLevelsDomainIsRefused) {
  const std::vector<Axis> axes = {Axis(2, 0, 1, 4)};
  EXPECT_THROW(Mesh(axes, {IndexSet(IndexBox::at({0})), IndexSet(IndexBox::at({2}))}), Error);
}

TEST(Basis, MatchesEveryReferenceCase) {
  const auto cases = test::reference_cases();
  ASSERT_EQ(cases.size(), 13U);
  for (const test::ReferenceCase& expected : cases) {
    SCOPED_TRACE(expected.name);
    const Mesh& mesh = expected.mesh;
    const Basis basis(mesh);
    ASSERT_EQ(mesh.levels(), std::ssize(expected.dofs));
    int level_span = 0;
    for (int level = 0; level < mesh.levels(); ++level) {
      EXPECT_EQ(basis.active_functions(level).size(), expected.dofs[level]);
      EXPECT_EQ(mesh.active_elements(level).size(), expected.active_elements[level]);
      std::size_t overloaded = 0;
      for_each(mesh.active_elements(level), [&](const Index& element) {
        const Cell cell{level, IndexBox::at(element)};
        overloaded += project::is_overloaded(basis, cell) ? 1 : 0;
        const int lowest = level_of(basis, local_basis(basis, cell).dofs[0]);
        level_span = std::max(level_span, level - lowest + 1);
      });
      EXPECT_EQ(overloaded, expected.overloaded_elements[level]);
    }
    EXPECT_EQ(level_span, expected.max_level_span);
    EXPECT_EQ(fitting::refine_pboxes(mesh, {}).refined() == mesh.refined(), expected.pbox_graded);

    for (const auto& point : expected.points) {
      std::vector<double> values = basis_values(basis, point.x).values;
      std::erase_if(values, [](double value) { return value <= 1e-14; });
      std::sort(values.begin(), values.end());
      ASSERT_EQ(values.size(), point.values.size());
      for (std::size_t i = 0; i < values.size(); ++i)
        EXPECT_NEAR(values[i], point.values[i], 1e-13);
    }
  }
}

TEST(Basis, IsANonNegativePartitionOfUnityThatEvaluationAgreesWith) {
  std::mt19937 random(2);
  for (int round = 0; round < 60; ++round) {
    const int n = 1 + round % 3;
    const Basis basis(test::random_mesh(random, n, n == 3 ? 3 : 5, round % 2 == 0));
    const std::vector<double> coefficients = test::random_numbers(random, basis.dofs());
    const Function function = make_function(basis, coefficients);
    const Evaluator evaluator(function);
    for (int i = 0; i < 20; ++i) {
      const std::vector<double> point = test::random_numbers(random, n);
      const BasisValues at = basis_values(basis, point);
      double value = 0;
      evaluator.evaluate(point, {&value, 1});
      for (std::size_t j = 0; j < at.dofs.size(); ++j) {
        ASSERT_GE(at.values[j], 0);
        value -= at.values[j] * coefficients[at.dofs[j]];
      }
      ASSERT_NEAR(std::accumulate(at.values.begin(), at.values.end(), 0.0), 1, 1e-14);
      ASSERT_NEAR(value, 0, 1e-14);
    }
  }
}

TEST(Basis, HierarchicalFunctionsAreThePlainBSplines) {
  std::mt19937 random(3);
  for (int round = 0; round < 20; ++round) {
    const int n = 1 + round % 2;
    const Basis basis(test::random_mesh(random, n, 4, false));
    const std::vector<double> point = test::random_numbers(random, n);
    const BasisValues at = basis_values(basis, point, BasisKind::hierarchical);
    std::vector<double> values(basis.dofs());
    for (std::size_t j = 0; j < at.dofs.size(); ++j) values[at.dofs[j]] = at.values[j];
    for (std::size_t dof = 0; dof < basis.dofs(); ++dof) {
      const int level = level_of(basis, dof);
      const Index j = basis.active_functions(level)[dof - basis.first_dof(level)];
      double expected = 1;
      for (int a = 0; a < n; ++a) expected *= bspline(basis.mesh().axis(a), level, j[a], point[a]);
      ASSERT_NEAR(values[dof], expected, 1e-13);
    }
  }
}

TEST(Basis, ExpandTransposedIsTheAdjoint) {
  std::mt19937 random(4);
  const Basis basis(test::random_mesh(random, 2, 4, false));
  const std::vector<double> c = test::random_numbers(random, basis.dofs());
  std::vector<double> d = test::random_numbers(random, basis.slots());
  const std::vector<double> levels = make_function(basis, c).levels;
  const double expected = std::inner_product(d.begin(), d.end(), levels.begin(), 0.0);
  std::vector<double> back(basis.dofs());
  basis.expand_transposed(d, back);
  EXPECT_NEAR(std::inner_product(c.begin(), c.end(), back.begin(), 0.0), expected, 1e-10);
}

TEST(Basis, MemoryFollowsTheActiveElementsThirtyLevelsDeep) {
  Mesh mesh(std::vector<Axis>(2, Axis(3, 0, 1, 6)));
  const std::vector<double> point = {0.3, 0.7};
  for (int level = 0; level < 29; ++level) {
    LevelSets marked(level + 1);
    marked[level] = IndexSet(IndexBox::at(locate(mesh, point).element));
    mesh = fitting::refine_pboxes(mesh, marked);
  }
  const Basis basis(mesh);
  EXPECT_EQ(locate(mesh, point).level, 29);
  EXPECT_LT(basis.slots(), 30U * 500);
  const std::vector<double> values = basis_values(basis, point).values;
  EXPECT_NEAR(std::accumulate(values.begin(), values.end(), 0.0), 1, 1e-14);
}

}  // namespace
}  // namespace thb::spline
