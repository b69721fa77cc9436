#include <thb/space.hpp>

#include <numeric>

#include "fit/function_fit.hpp"
#include "fit/loop.hpp"
#include "spline/fit_support.hpp"
#include "spline/meshes.hpp"
#include "spline/reference.hpp"
#include "support/counted.hpp"

namespace thb {
namespace {

using test::expect_error;
using test::values_at;
using Point = std::span<const double>;

const std::vector<Interval> kSquare(2);

double largest_error(const Spline& spline, const Function& f, std::size_t count) {
  std::mt19937 random(1);
  const std::vector<Interval> domain = spline.domain();
  const std::size_t n = domain.size();
  std::vector<double> points = test::random_numbers(random, count * n);
  for (std::size_t i = 0; i < points.size(); ++i) {
    points[i] = std::lerp(domain[i % n].lo, domain[i % n].hi, points[i]);
  }
  const std::vector<double> values = values_at(spline, points);
  double worst = 0;
  for (std::size_t i = 0; i < count; ++i) {
    worst = std::max(worst, std::abs(values[i] - f({&points[i * n], n})));
  }
  return worst;
}

Space::Axis even_axis(int degree, int elements) {
  Space::Axis axis{degree};
  for (int i = 0; i <= elements; ++i) axis.breakpoints.push_back(static_cast<double>(i) / elements);
  return axis;
}

TEST(FitFunction, TheRingNeedsFewDegreesOfFreedom) {
  for (const auto& [degree, most] : {std::pair{2, 5700U}, {3, 3200U}}) {
    const Spline spline = fit(test::ring, kSquare, {.max_error = 1e-4, .degree = {degree}});
    EXPECT_LE(spline.dofs(), most);
    EXPECT_LE(spline.reached_error(), 1e-4);
    const double error = largest_error(spline, test::ring, 100000);
    EXPECT_LE(error, 1e-4);
    EXPECT_GT(error, 0.8 * spline.reached_error());
  }
}

TEST(FitFunction, MeetsTheBoundOnAnyBoxWithMixedDegrees) {
  const Function f = [](Point x) {
    return std::atan(4 * std::accumulate(x.begin(), x.end(), 0.0));
  };
  const std::vector<Interval> box = {{-1, 0.5}, {0.1, 0.7}, {-0.3, 0}};
  for (const std::vector<int>& degree : {std::vector{1}, {4}, {5}, {1, 4}, {5, 2}, {2, 3, 2}}) {
    const double bound = degree.size() == 1 ? 1e-5 : 1e-2;
    const Spline spline = fit(f, std::span(box).first(degree.size()),
                              {.max_error = bound, .degree = degree, .elements = {3}});
    EXPECT_LE(largest_error(spline, f, 5000), bound);
  }
}

TEST(FitFunction, PolynomialsKeepTheirDerivatives) {
  const Function f = [](Point x) { return x[0] * x[0] * x[1] + 3 * x[1] * x[2] - x[2] * x[2]; };
  const Spline spline =
      fit(f, std::vector<Interval>(3, {-2, 3}), {.max_error = 1e-2, .elements = {2}});
  const std::vector<double> point = {0.7, -1.1, 2};
  const std::vector<double> gradient = {-1.54, 6.49, -7.3};
  const std::vector<double> hessian = {-2.2, 1.4, 0, 1.4, 0, 3, 0, 3, -2};
  std::vector<double> first(3), second(9);
  spline.evaluate(point, {}, first, second);
  for (int i = 0; i < 3; ++i) EXPECT_NEAR(first[i], gradient[i], 1e-10);
  for (int i = 0; i < 9; ++i) EXPECT_NEAR(second[i], hessian[i], 1e-10);
}

TEST(FitFunction, APointSingularityRefinesTwentyLevelsDeep) {
  const Function f = [](Point x) { return std::sqrt(std::hypot(x[0] - 0.3, x[1] - 0.6)); };
  const Spline spline = fit(f, kSquare, {.max_error = 3e-5});
  EXPECT_GE(Space(spline).levels(), 20);
  EXPECT_LT(spline.dofs(), 10000U);
}

TEST(FitFunction, DoerflerMarkingTakesMoreAndSmallerSteps) {
  const std::vector<spline::Axis> axes(2, spline::Axis(2, 0, 1, 8));
  const Function ring = test::ring;
  fitting::FunctionObjective objective(ring, axes, 1e-2);
  std::vector<std::vector<std::size_t>> dofs;
  for (const double theta : {1.0, 0.3}) {
    fitting::Strategy strategy = fitting::pbox_strategy(true);
    strategy.theta = theta;
    dofs.emplace_back();
    const auto record = [&](const auto& step) {
      dofs.back().push_back(step.function.basis.dofs());
    };
    EXPECT_EQ(
        adapt(objective, spline::Mesh(axes), strategy, {.max_error = 1e-2, .on_step = record}).stop,
        fitting::Stop::met);
  }
  EXPECT_GT(dofs[1].size(), dofs[0].size());
  EXPECT_LT(dofs[1][2], dofs[0][2]);
}

TEST(FitFunction, StopsAtAJumpOrAtTheLimitOnElements) {
  const Function jump = [](Point x) { return x[0] + x[1] > 0.77 ? 1.0 : 0.0; };
  const std::vector<spline::Axis> axes(2, spline::Axis(1, 0, 1, 4));
  fitting::FunctionObjective objective(jump, axes, 1e-3);
  const auto stop = [&](const fitting::Settings& settings) {
    return adapt(objective, spline::Mesh(axes), fitting::pbox_strategy(true), settings).stop;
  };
  EXPECT_EQ(stop({.max_error = 1e-3, .patient_elements = 100}), fitting::Stop::stalled);
  EXPECT_EQ(stop({.max_error = 1e-3, .max_elements = 500}), fitting::Stop::elements);
}

TEST(FitFunction, MeasuresAgainOnlyWhatChanged) {
  const Function f = [](Point x) { return std::sqrt(std::hypot(x[0], x[1])); };
  const std::vector<spline::Axis> axes(2, spline::Axis(3, 0, 1, 24));
  test::Counted counted(f);
  fitting::FunctionObjective objective(counted.function, axes, 1e-3);
  const fitting::Measured last =
      adapt(objective, spline::Mesh(axes), fitting::pbox_strategy(true), {.max_error = 1e-3}).last;
  counted.take();
  EXPECT_EQ(last.errors, measure(objective, last.function, 1, &last).errors);
  EXPECT_EQ(counted.take(), 0);
  EXPECT_EQ(last.errors, measure(objective, last.function, 1).errors);
  EXPECT_GT(counted.take(), last.cells.size());
}

TEST(FitFunction, GivesTheSameBytesOnAnyNumberOfThreads) {
  const Bytes expected = fit(test::ring, kSquare, {.max_error = 1e-2, .threads = 1}).save();
  test::for_each_thread_count([&](int threads) {
    std::vector<double> shares;
    const Progress progress = [&](double share) { shares.push_back(share); };
    EXPECT_EQ(
        fit(test::ring, kSquare, {.max_error = 1e-2, .threads = threads, .progress = progress})
            .save(),
        expected);
    EXPECT_TRUE(std::is_sorted(shares.begin(), shares.end()));
    EXPECT_EQ(shares.back(), 1);
  });
}

TEST(FitFunction, RefusesABoundBelowTheRoundingOfDoublesOnItsFirstMesh) {
  test::Counted counted([](Point x) { return 1e6 + std::sin(x[0]) * x[1]; });
  fit(counted.function, kSquare, {1e-3});
  const auto first_mesh = counted.take();
  expect_error([&] { fit(counted.function, kSquare, {1e-11}); }, Status::target_not_met,
               "rounding");
  EXPECT_LE(counted.take(), first_mesh);
}

TEST(FitFunction, SaysWhatWentWrongAndWhere) {
  const std::vector<Interval> line(1);
  const auto fails = [&](const Function& f, const FitOptions& options, Status status,
                         const char* words) {
    expect_error([&] { fit(f, line, options); }, status, words);
  };
  const Function step = [](Point x) { return x[0] < 0.3 ? 0.0 : 1.0; };
  fails([](Point x) { return std::sin(x[0]) / x[0]; }, {1e-3}, Status::bad_data, "NaN at x = 0");
  fails([](Point x) { return 1 / (1 - x[0]); }, {1e-3}, Status::bad_data, "infinite at x = 1");
  fails(step, {1e-3}, Status::target_not_met, "near x = 0.3 ");
  fails(step, {.max_error = 1e-3, .max_levels = 3}, Status::target_not_met, "limit of 3 levels");
  fails([](Point x) { return std::exp(x[0]); }, {1e-20}, Status::target_not_met, "rounding");
  fails(step, {0}, Status::invalid_argument, "above 0");
  fails(step, {NAN}, Status::invalid_argument, "bound");
  fails(step, {1, {6}}, Status::invalid_argument, "degree");
  fails(step, {1, {2, 2}}, Status::invalid_argument, "2 degrees were given for 1 dimension");
  fails(step, {.max_error = 1, .theta = 2}, Status::invalid_argument, "theta");
  fails(step, {.max_error = 1, .elements = {0}}, Status::invalid_argument, "start mesh");
  expect_error(
      [&] {
        fit(step, std::vector<Interval>{{1, 0}}, {1});
      },
      Status::invalid_argument, "domain");
}

TEST(Spline, RefusesPointsOutsideAndOutputsOfTheWrongSize) {
  const Spline spline = fit(test::ring, kSquare, {1});
  expect_error(
      [&] {
        values_at(spline, {0, 0, 1, 1, 0.5, 1.5});
      },
      Status::invalid_argument, "point 2 ");
  expect_error([&] { values_at(spline, {NAN, 0}); }, Status::invalid_argument, "point 0 ");
  expect_error([&] { values_at(spline, {0, 0, 0}); }, Status::invalid_argument, "2 coordinates");
  std::vector<double> three(3);
  expect_error(
      [&] {
        spline.evaluate(std::vector{0., 0.}, {}, three);
      },
      Status::invalid_argument, "gradients");
}

TEST(Spline, DerivativesConvergeAtTheExpectedRates) {
  std::mt19937 random(2);
  const std::vector<double> points = test::random_numbers(random, 4000);
  for (int p = 1; p <= 5; ++p) {
    std::vector<std::array<double, 3>> errors;
    for (const int n : {4 * p, 8 * p}) {
      const auto size = static_cast<std::uint64_t>(n);
      const Space space({even_axis(p, n), even_axis(p, n)},
                        {{0, {size / 2, size / 2}, {size, size}}});
      std::vector<double> values(2000), gradients(4000), hessians(8000);
      space.project(test::reference_function).evaluate(points, values, gradients, hessians);
      std::array<double, 3> sums = {};
      for (std::size_t i = 0; i < values.size(); ++i) {
        const double phase = 1 + 5 * points[2 * i] + 3 * points[2 * i + 1];
        const std::array<double, 2> k = {5, 3};
        sums[0] += std::pow(values[i] - std::sin(phase), 2);
        for (int a = 0; a < 2; ++a)
          sums[1] += std::pow(gradients[2 * i + a] - k[a] * std::cos(phase), 2);
        for (int a = 0; a < 4; ++a) {
          sums[2] += std::pow(hessians[4 * i + a] + k[a / 2] * k[a % 2] * std::sin(phase), 2);
        }
      }
      errors.push_back(sums);
    }
    for (int order = 0; order <= std::min(p, 2); ++order) {
      EXPECT_GT(std::log2(errors[0][order] / errors[1][order]) / 2, p + 1 - order - 0.25)
          << "degree " << p << ", derivative " << order;
    }
  }
}

TEST(Spline, DerivativesOnUnevenKnotsMatchDifferences) {
  std::mt19937 random(3);
  const Space space({{4, {0, 0.1, 0.5, 2}}, {3, {-1, 0, 0.2, 1}}},
                    {{0, {1, 0}, {3, 2}}, {1, {3, 1}, {5, 4}}});
  const Spline spline = space.with_coefficients(test::random_numbers(random, 2 * space.dofs()));
  const double h = 1e-6;
  for (int round = 0; round < 20; ++round) {
    const std::vector<double> at = test::random_numbers(random, 2, 0.01, 0.9);
    const std::vector<double> v =
        values_at(spline, {at[0] - h, at[1], at[0] + h, at[1], at[0], at[1] - h, at[0], at[1] + h});
    std::vector<double> gradients(4);
    spline.evaluate(at, {}, gradients);
    for (int c = 0; c < 2; ++c) {
      for (int a = 0; a < 2; ++a) {
        EXPECT_NEAR(gradients[2 * c + a], (v[4 * a + 2 + c] - v[4 * a + c]) / (2 * h), 1e-6);
      }
    }
  }
}

TEST(Space, MatchesTheReferenceQuadrant) {
  const Space space({even_axis(2, 8), even_axis(2, 8)}, {{0, {4, 4}, {8, 8}}});
  EXPECT_EQ(space.dofs(), 148U);
  EXPECT_EQ(space.levels(), 2);
  EXPECT_EQ(space.active_elements().size(), (48U + 64U) / 4);
  EXPECT_EQ(space.axes()[1].breakpoints, even_axis(2, 8).breakpoints);
  const Spline spline =
      space.project(test::convergence_function, {.split = true, .gauss_points = 10});
  EXPECT_NEAR(spline.reached_error(), 0.000612025, 3e-5);

  const std::vector<double> point = {0.53, 0.58};
  const std::vector<double> c = coefficients(spline);
  const Space::BasisValues at = space.basis_at(point);
  double value = 0;
  for (std::size_t i = 0; i < at.dofs.size(); ++i) value += at.values[i] * c[at.dofs[i]];
  EXPECT_NEAR(value, values_at(spline, point)[0], 1e-15);
  const std::vector<double> hb = space.basis_at(point, Space::Basis::hierarchical).values;
  EXPECT_GT(std::accumulate(hb.begin(), hb.end(), 0.0), 1.01);
}

TEST(Space, GradesWhatItRefinesAndRefusesWhatItCannotUse) {
  const std::vector<Space::Axis> axes = {even_axis(2, 8)};
  const Space steep(axes, {{0, {4}, {6}}, {1, {8}, {10}}});
  expect_error([&] { steep.project(test::reference_function); }, Status::invalid_argument,
               "level 2");
  const Space graded = steep.refine({});
  EXPECT_EQ(graded.element_at(std::vector{0.3}).level, 1);
  EXPECT_EQ(graded.element_at(std::vector{0.2}).level, 0);
  EXPECT_LT(graded.project(test::reference_function).reached_error(), 0.01);
  EXPECT_EQ(graded.refine({graded.element_at(std::vector{0.55})}).levels(), 4);

  expect_error([&] { Space(axes, {{0, {4}, {9}}}); }, Status::invalid_argument, "8 elements");
  expect_error([&] { Space(axes, {{1, {4}, {6}}}); }, Status::invalid_argument, "not part of");
  expect_error([&] { steep.refine({{-1}}); }, Status::invalid_argument, "level -1");
  expect_error([&] { steep.basis_at(std::vector{2.0}); }, Status::invalid_argument, "outside");
  expect_error([&] { steep.with_coefficients(std::vector{1.0}); }, Status::invalid_argument,
               "coefficients");
}

}  // namespace
}  // namespace thb
