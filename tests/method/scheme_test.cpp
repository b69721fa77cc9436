#include "method/spaces.hpp"
#include "spline/meshes.hpp"

namespace thb {
namespace {

using test::even_axes;
using test::ring;

const std::vector<Interval> kSquare(2);

void expect_all_assumptions(const Space& space) {
  for (int i = 0; i <= static_cast<int>(Assumption::cubic_pairs); ++i) {
    const std::optional<Space::Violation> violation = space.check(static_cast<Assumption>(i));
    ASSERT_FALSE(violation) << violation->message;
  }
}

// Refines at random points, each time near the last ones, and checks that they were refined.
Space refine_at_random(const Space& space, Scheme scheme, std::mt19937& random,
                       std::vector<double>& points) {
  std::vector<ElementBox> marked;
  for (double& x : points)
    x = std::clamp(x + test::random_numbers(random, 1, -0.1, 0.1)[0], 0., 1.);
  for (std::size_t i = 0; i < points.size(); i += 2) {
    marked.push_back(space.element_at({&points[i], 2}));
  }
  Space finer = space.refine(marked, scheme);
  for (std::size_t i = 0; i < marked.size(); ++i) {
    EXPECT_GT(finer.element_at({&points[2 * i], 2}).level, marked[i].level);
  }
  return finer;
}

TEST(Schemes, BothGiveValidMeshesUnderRandomMarking) {
  std::mt19937 random(31);
  for (int round = 0; round < 12; ++round) {
    SCOPED_TRACE(round);
    const Scheme scheme = round % 3 == 2 ? Scheme::pbox : Scheme::paper;
    std::vector<Space::Axis> axes;
    for (const int bit : {1, 2}) {
      axes.push_back(even_axes(1, round & bit ? 3 : 2, 1 + static_cast<int>(random() % 14))[0]);
    }
    Space space(axes);
    std::vector<double> points = test::random_numbers(random, 2 * (1 + random() % 6));
    for (int step = 0; step < 3; ++step) {
      space = refine_at_random(space, scheme, random, points);
      ASSERT_FALSE(space.check(Assumption::grading));
      if (scheme == Scheme::paper) expect_all_assumptions(space);
    }
    // The projector refuses an overloaded element, and on any other fault would lose the spline.
    const std::vector<double> wanted = test::random_numbers(random, space.dofs());
    const Spline back = space.project(
        test::as_function(space.with_coefficients(wanted)),
        {.threads = 1,
         .projection = scheme == Scheme::paper ? Projection::paper : Projection::pbox});
    ASSERT_LT(test::largest_difference(coefficients(back), wanted), 1e-10);
  }
}

TEST(PaperScheme, CoversALoneElementWithOneSupport) {
  for (const int p : {2, 3}) {
    const Space space(even_axes(2, p, 16));
    const Space finer = space.refine({{0, {7, 8}, {8, 9}}}, Scheme::paper);
    // One B-spline gives way to its (p + 2)^2 children.
    EXPECT_EQ(finer.dofs(), space.dofs() - 1 + (p + 2) * (p + 2));
  }
}

TEST(PaperScheme, RepairsAMeshFromElsewhere) {
  const Space steep(even_axes(2, 3, 9), {{0, {3, 3}, {4, 5}}, {1, {6, 6}, {7, 7}}});
  ASSERT_TRUE(steep.check(Assumption::grading));
  const Space repaired = steep.refine({}, Scheme::paper);
  expect_all_assumptions(repaired);
  EXPECT_EQ(repaired.element_at(std::vector{0.34, 0.34}).level, 2);
}

// Returns the number of meshes.
int fit_ring_by_the_paper(int degree, double theta) {
  int steps = 0;
  const Spline spline = fit(ring, kSquare,
                            {.max_error = 5e-2,
                             .degree = {degree},
                             .scheme = Scheme::paper,
                             .theta = theta,
                             .elements = {8},
                             .progress = [&](double) { ++steps; }});
  expect_all_assumptions(Space(spline));
  std::mt19937 random(32);
  const std::vector<double> points = test::random_numbers(random, 2000, 0.25, 0.75);
  const std::vector<double> values = test::values_at(spline, points);
  for (std::size_t i = 0; i < values.size(); ++i) {
    EXPECT_NEAR(values[i], ring({&points[2 * i], 2}), 5e-2);
  }
  return steps;
}

TEST(PaperScheme, FitsTheRingAndASmallerThetaTakesMoreSteps) {
  EXPECT_GT(fit_ring_by_the_paper(2, 0.2), fit_ring_by_the_paper(2, 1));
  EXPECT_GT(fit_ring_by_the_paper(3, 0), 1);
}

TEST(PaperScheme, SendsOtherCasesToPboxes) {
  const Function one = [](std::span<const double>) { return 1; };
  for (const auto& [dimensions, degree] : {std::pair{1, 2}, {3, 3}, {2, 1}, {2, 4}}) {
    const std::vector<Interval> domain(dimensions);
    const FitOptions options{.max_error = 1, .degree = {degree}, .scheme = Scheme::paper};
    test::expect_error([&] { fit(one, domain, options); }, Status::invalid_argument,
                       "use the pbox");
  }
}

TEST(Polish, LowersTheErrorOnTheSameMesh) {
  const Spline plain = fit(ring, kSquare, {.max_error = 2e-2});
  const Spline polished = fit(ring, kSquare, {.max_error = 2e-2, .polish = true});
  EXPECT_EQ(polished.dofs(), plain.dofs());
  EXPECT_LT(polished.reached_error(), plain.reached_error());
  const Spline global = Space(plain).project(ring, {.projection = Projection::global});
  EXPECT_LT(test::largest_difference(coefficients(polished), coefficients(global)), 2e-2 / 100);
}

TEST(Polish, ServesGridsWithChannelsUnderEitherScheme) {
  std::vector<float> samples;
  std::vector<double> points;
  for (int i = 0; i < 80 * 80; ++i) {
    const int row = i / 80;
    points.insert(points.end(), {1.0 * (i % 80), 1.0 * row});
    const double value = ring(std::array{i % 80 / 79.0, row / 79.0});
    samples.insert(samples.end(), {static_cast<float>(value), static_cast<float>(3 - value)});
  }
  const View view{samples.data(), Dtype::f32, {80, 80, 2}, {}, true};
  for (const Scheme scheme : {Scheme::pbox, Scheme::paper}) {
    const Spline plain = fit(view, {.max_error = 0.05, .scheme = scheme});
    const Spline polished = fit(view, {.max_error = 0.05, .scheme = scheme, .polish = true});
    EXPECT_LT(polished.reached_error(), plain.reached_error());
    EXPECT_NEAR(test::largest_difference(test::values_at(polished, points),
                                         {samples.begin(), samples.end()}),
                polished.reached_error(), 1e-6);
  }
}

}  // namespace
}  // namespace thb
