#include "spline/clipped.hpp"

#include <gtest/gtest.h>

#include "spline/meshes.hpp"
#include "spline/sampler.hpp"

namespace thb::spline {
namespace {

std::vector<double> breakpoints(const Axis& axis, int level) {
  std::vector<double> result;
  for (std::int64_t i = 0; i <= axis.elements(level); ++i) {
    result.push_back(axis.breakpoint(level, i));
  }
  return result;
}

// Refinement is random and ungraded, and always reaches the last element.
Function random_function(std::mt19937& random, int dimensions) {
  const int depth = 1 + static_cast<int>(random() % (7 - dimensions));
  std::vector<Axis> axes(dimensions);
  for (Axis& axis : axes) {
    const int degree = 1 + static_cast<int>(random() % (dimensions == 3 ? 3 : 5));
    const auto samples = static_cast<std::int64_t>(2 + random() % (256 >> (dimensions * 4 / 3)));
    axis = Axis::clipped(degree, samples, depth);
  }
  const Mesh root(axes);
  LevelSets refined(depth - random() % 2);
  IndexSet domain = root.domain(0);
  for (int level = 0; level < std::ssize(refined); ++level) {
    std::vector boxes = {IndexBox::at(domain[domain.size() - 1])};
    for (int pick = 0; pick < 3; ++pick) {
      IndexBox& box = boxes.emplace_back(IndexBox::at(domain[random() % domain.size()]));
      for (int a = 0; a < dimensions; ++a) box.lo[a] -= static_cast<int>(random() % 6);
    }
    refined[level] = IndexSet(boxes) & domain;
    domain = root.children(level, refined[level]);
  }
  const Basis basis(Mesh(axes, refined));
  return make_function(basis, test::random_numbers(random, 2 * basis.dofs()));
}

// Half of the coordinates lie within a sample of an end, and some on it.
std::vector<double> random_points(std::mt19937& random, const Mesh& mesh) {
  std::vector<double> points = test::random_numbers(random, std::size_t{200} * mesh.dimensions());
  for (std::size_t i = 0; i < points.size(); ++i) {
    const double hi = mesh.axes()[i % mesh.dimensions()].hi();
    const double t = points[i];
    points[i] = std::array{0.0, hi, t, hi - t, t * hi, t * hi, t * hi, t * hi}[random() % 8];
  }
  return points;
}

// Values, then gradients.
std::vector<double> evaluated(const Function& function, const std::vector<double>& points) {
  const std::size_t n = function.basis.mesh().dimensions();
  const std::size_t values = points.size() / n * function.channels;
  std::vector<double> result(values * (1 + n));
  Evaluator(function).evaluate(points, std::span(result).first(values),
                               std::span(result).subspan(values));
  return result;
}

TEST(Clipped, KnotsAreTheMultiplesOfAPowerOfTwoInsideTheSamples) {
  using Knots = std::vector<double>;
  EXPECT_EQ(breakpoints(Axis::clipped(3, 11, 3), 0), (Knots{0, 8, 10}));
  EXPECT_EQ(breakpoints(Axis::clipped(3, 11, 3), 1), (Knots{0, 4, 8, 10}));
  EXPECT_EQ(breakpoints(Axis::clipped(3, 9, 3), 0), (Knots{0, 8}));
  EXPECT_EQ(breakpoints(Axis::clipped(2, 9, 3), 0), (Knots{0, 7.5, 8}));
  EXPECT_EQ(breakpoints(Axis::clipped(2, 3, 3), 3), (Knots{0, 0.5, 1.5, 2}));
  const Position end = Axis::clipped(3, 11, 3).locate(10, 2);
  EXPECT_EQ(end.element, 4);
  EXPECT_EQ(end.t, 1);
  EXPECT_EQ(Mesh(std::vector{Axis::clipped(3, 11, 3)}).max_levels(), 4);
}

TEST(Clipped, HoldsTheSplinesOfCompression) {
  std::mt19937 random(1);
  for (int round = 0; round < 100; ++round) {
    const LineSpace space{6 + random() % (round < 50 ? 30 : 700), 1 + round % 5};
    const int scale = static_cast<int>(random() % (space.coarsest() + 2));
    const Row own{0, test::random_numbers(random, space.size(scale))};
    const LineMatrix matrix = line_to_clipped(space, scale);
    std::vector<double> coefficients(matrix.rows());
    for (std::size_t i = 0; i < matrix.rows(); ++i)
      coefficients[i] = dot(matrix.row(i), own.view());
    const Mesh mesh(
        std::vector{Axis::clipped(space.degree, static_cast<std::int64_t>(space.samples), scale)});
    const std::vector<double> points = random_points(random, mesh);
    const std::vector<double> got = evaluated(make_function(Basis(mesh), coefficients), points);
    for (std::size_t i = 0; i < points.size(); ++i) {
      const Row values = space.values(scale, space.element_at(scale, points[i]), points[i]);
      ASSERT_NEAR(got[i], dot(values.view(), own.view()), 1e-12) << round;
    }
  }
}

TEST(Clipped, BisectedAxesGiveTheSameFunctionOnTheSameDomain) {
  std::mt19937 random(2);
  for (int round = 0; round < 90; ++round) {
    const Function function = random_function(random, 1 + round % 3);
    const Function ordinary = bisected(function);
    const Mesh& mesh = ordinary.basis.mesh();
    ASSERT_FALSE(mesh.clipped());
    for (int a = 0; a < mesh.dimensions(); ++a) {
      EXPECT_EQ(mesh.axis(a).lo(), 0);
      EXPECT_EQ(mesh.axis(a).hi(), function.basis.mesh().axis(a).hi());
    }
    const std::vector<double> points = random_points(random, mesh);
    const std::vector<double> expected = evaluated(function, points);
    const std::vector<double> got = evaluated(ordinary, points);
    for (std::size_t i = 0; i < got.size(); ++i) ASSERT_NEAR(got[i], expected[i], 1e-11) << round;
  }
}

TEST(Clipped, BisectedAxesAddFewFunctionsEvenWhereTheRemainderHasManyDigits) {
  for (const int degree : {2, 3}) {
    const Mesh root(std::vector(2, Axis::clipped(degree, 1023, 10)));
    LevelSets refined(10);
    for (int level = 9; level >= 0; --level) {
      // A band along the diagonal.
      const IndexBox extent = root.extent(level);
      std::vector<IndexBox> boxes;
      for (std::int64_t i = 0; i < extent.hi[0]; ++i) {
        boxes.push_back(intersection({{i - 8, i, 0}, {i + 9, i + 1, 1}}, extent));
      }
      refined[level] = IndexSet(boxes);
    }
    const Basis basis(Mesh(root.axes(), refined));
    EXPECT_LT(bisected(basis).dofs(), basis.dofs() * 3 / 2);
  }
}

TEST(Clipped, TheSamplerVisitsEachSampleOnceWithItsValue) {
  std::mt19937 random(3);
  for (int round = 0; round < 20; ++round) {
    const Function function = random_function(random, 1 + round % 2);
    const Mesh& mesh = function.basis.mesh();
    IndexBox window;
    for (int a = 0; a < mesh.dimensions(); ++a) window.hi[a] += static_cast<int>(mesh.axis(a).hi());
    Sampler sampler(mesh, window);
    SlotFinder finder(function.basis);
    std::vector<double> local, points, values;
    for (const Cell& cell : tiles(mesh)) {
      finder.gather(cell, function.channel(0), local);
      sampler.sample(cell, local, [&](const Slab& slab) {
        for_each(slab.points, [&](const Index& i) {
          points.insert(points.end(), i.begin(), i.begin() + mesh.dimensions());
          values.push_back(
              slab.values[(i[1] - slab.points.lo[1]) * slab.stride + i[0] - slab.points.lo[0]]);
        });
      });
    }
    ASSERT_EQ(values.size(), window.count());
    const std::vector<double> expected = evaluated(function, points);
    for (std::size_t i = 0; i < values.size(); ++i) ASSERT_NEAR(values[i], expected[2 * i], 1e-14);
  }
}

}  // namespace
}  // namespace thb::spline
