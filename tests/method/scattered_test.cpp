#include <thb/estimate.hpp>

#include "method/spaces.hpp"
#include "spline/meshes.hpp"

namespace thb {
namespace {

using test::largest_difference;
using test::random_numbers;
using test::values_at;
using Numbers = std::vector<double>;
using Point = std::span<const double>;

double ripple(Point x) {
  double phase = 1;
  for (std::size_t a = 0; a < x.size(); ++a) phase += (4.0 - a) * x[a];
  return std::sin(phase);
}

Numbers sampled(const Function& f, const Numbers& points, std::size_t dimensions) {
  Numbers values;
  for (std::size_t i = 0; i < points.size(); i += dimensions) {
    values.push_back(f({&points[i], dimensions}));
  }
  return values;
}

// Also checks that the reported error is the largest at any point, and within the bound.
Spline checked_fit(const Numbers& points, int dimensions, const Numbers& values,
                   const FitOptions& options) {
  Spline spline = fit_scattered(points, dimensions, values, options);
  const Numbers fitted = values_at(spline, points);
  double largest = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    EXPECT_TRUE(std::isfinite(fitted[i]));
    if (!std::isnan(values[i])) largest = std::max(largest, std::abs(fitted[i] - values[i]));
  }
  EXPECT_EQ(spline.reached_error(), largest);
  EXPECT_LE(largest, options.max_error);
  return spline;
}

// The largest difference from `f` at random points of [lo, hi]^n.
double error_between(const Spline& spline, const Function& f, double lo, double hi) {
  std::mt19937 random(40);
  const Numbers points = random_numbers(random, 2000 * spline.dimensions(), lo, hi);
  return largest_difference(values_at(spline, points), sampled(f, points, spline.dimensions()));
}

TEST(Scattered, RecoversASmoothFunctionInAnyDimensionAndDegree) {
  std::mt19937 random(41);
  for (const auto& [n, degree] : {std::pair{1, 1}, {1, 5}, {2, 1}, {2, 2}, {2, 5}, {3, 3}}) {
    const Numbers points = random_numbers(random, 1000 * n * n);
    const Spline spline =
        checked_fit(points, n, sampled(ripple, points, n), {.max_error = 1e-2, .degree = {degree}});
    EXPECT_LT(error_between(spline, ripple, 0.1, 0.9), 2e-2) << n << degree;
    EXPECT_LT(spline.dofs(), 1000U * n / 2);
  }
}

TEST(Scattered, APolynomialNeedsNoRefinement) {
  std::mt19937 random(42);
  const Function cubic = [](Point x) { return x[0] * x[0] * x[0] - 2 * x[0] * x[1]; };
  const Numbers points = random_numbers(random, 400);
  const Spline spline = checked_fit(points, 2, sampled(cubic, points, 2), {.max_error = 1e-12});
  EXPECT_EQ(spline.dofs(), 16U);
  EXPECT_LT(error_between(spline, cubic, 0.1, 0.9), 1e-12);
}

TEST(Scattered, RefinesAtTheRingByThePapersScheme) {
  std::mt19937 random(43);
  const Numbers points = random_numbers(random, 10000);
  const Numbers values = sampled(test::ring, points, 2);
  const Space space(checked_fit(points, 2, values, {.max_error = 1e-2, .scheme = Scheme::paper}));
  EXPECT_GT(space.element_at(Numbers{0.5, 0.65}).level,
            space.element_at(Numbers{0.02, 0.02}).level);
}

TEST(Scattered, GivesTheSameBytesOnAnyNumberOfThreads) {
  std::mt19937 random(49);
  const Numbers points = random_numbers(random, 1000);
  const Numbers values = sampled(test::ring, points, 2);
  const Bytes expected = checked_fit(points, 2, values, {.max_error = 0.1, .threads = 1}).save();
  test::for_each_thread_count([&](int threads) {
    EXPECT_EQ(fit_scattered(points, 2, values, {.max_error = 0.1, .threads = threads}).save(),
              expected);
  });
}

TEST(Scattered, BridgesAHoleBesideADenseCluster) {
  std::mt19937 random(44);
  Numbers points = random_numbers(random, 6000, 0.8, 0.8001);
  while (points.size() < 8000) {
    const Numbers x = random_numbers(random, 2);
    if (std::hypot(x[0] - 0.4, x[1] - 0.4) > 0.2) points.insert(points.end(), x.begin(), x.end());
  }
  const Spline spline = checked_fit(points, 2, sampled(ripple, points, 2), {.max_error = 1e-4});
  EXPECT_LT(error_between(spline, ripple, 0.2, 0.6), 2e-2);
}

TEST(Scattered, PointsOnALineOrAtOnePlaceGiveATameSpline) {
  std::mt19937 random(45);
  const Function zero = [](Point) { return 0; };
  Numbers diagonal, level;
  for (const double t : random_numbers(random, 200)) {
    diagonal.insert(diagonal.end(), {t, t});
    level.insert(level.end(), {t, 0.5});
  }
  for (const Numbers& points : {diagonal, level}) {
    const Spline spline = checked_fit(points, 2, sampled(ripple, points, 2), {.max_error = 1e-4});
    EXPECT_LT(error_between(spline, zero, 0.05, 0.95), 1.5);
  }
  const Spline single = checked_fit({2, 3, 4}, 3, {7}, {.max_error = 1e-9});
  EXPECT_EQ(values_at(single, {1.5, 3.5, 4.25}), Numbers{7});
}

TEST(Scattered, AimsBetweenRepeatedValuesAndNamesThoseTooFarApart) {
  // The mean of the values at 1 is 0.2, which is too far from one of them.
  const Numbers stamps = {0, 1, 1, 1, 1, 1, 2.5, 2.5, 4};
  const Numbers values = {3, 0, 0, 1, 0, 0, -2, -2, 5};
  EXPECT_NEAR(values_at(checked_fit(stamps, 1, values, {.max_error = 0.501}), {1})[0], 0.5, 1e-3);
  test::expect_error([&] { fit_scattered(stamps, 1, values, {.max_error = 0.4}); },
                     Status::target_not_met,
                     "0.5 at best, not 0.4: the points at x = 1 have the values 0 and 1");
}

TEST(Scattered, EachChannelSkipsItsOwnMissingValues) {
  std::mt19937 random(46);
  const Numbers points = random_numbers(random, 2000);
  const Numbers truth = sampled(ripple, points, 2);
  Numbers values, whole;
  for (std::size_t i = 0; i < truth.size(); ++i) {
    whole.insert(whole.end(), {truth[i], 10 - truth[i], 2 * truth[i]});
    values.insert(values.end(), {truth[i], i % 3 == 0 ? NAN : 10 - truth[i], 2 * truth[i]});
  }
  const Spline spline = checked_fit(points, 2, values, {.max_error = 1e-3});
  EXPECT_LT(largest_difference(values_at(spline, points), whole), 2e-2);
}

TEST(Scattered, UnitsAndOffsetsDoNotMatter) {
  std::mt19937 random(47);
  const Numbers stamps = random_numbers(random, 300);
  const std::size_t dofs =
      checked_fit(stamps, 1, sampled(ripple, stamps, 1), {.max_error = 1e-4}).dofs();
  for (const double unit : {1e-250, 1e250}) {
    Numbers seconds = stamps, values = sampled(ripple, stamps, 1);
    for (double& stamp : seconds) stamp = 1.7e9 + 86400 * stamp;
    for (double& value : values) value = unit * (1e9 + value);
    EXPECT_EQ(checked_fit(seconds, 1, values, {.max_error = 1e-4 * unit}).dofs(), dofs);
  }
}

TEST(Scattered, NoiseBelowTheBoundIsAveraged) {
  std::mt19937 random(48);
  const Numbers points = random_numbers(random, 600);
  Numbers values = sampled(ripple, points, 2);
  for (double& value : values) value += random_numbers(random, 1, -0.05, 0.05)[0];
  const Spline loose = checked_fit(points, 2, values, {.max_error = 0.08});
  EXPECT_LT(error_between(loose, ripple, 0.1, 0.9), 0.03);
}

TEST(Scattered, WithABoundBelowTheNoiseTheSplineStaysNearItsNeighbours) {
  constexpr double kNoise = 0.05;
  std::mt19937 random(48);
  for (const int n : {1, 2}) {
    const Numbers points = random_numbers(random, 600);
    Numbers values = sampled(ripple, points, n);
    for (double& value : values) value += random_numbers(random, 1, -kNoise, kNoise)[0];
    const auto swing = [&](const FitOptions& options) {
      return error_between(checked_fit(points, n, values, options), ripple, 0.1, 0.9);
    };
    EXPECT_LT(swing({.max_error = 0.005}), 2.5 * kNoise) << n;
    EXPECT_LT(swing({.max_error = 0.02, .smoothing = 0.1}), (n == 1 ? 2.5 : 2) * kNoise) << n;
  }
}

TEST(Scattered, AJumpBetweenClosePointsDoesNotRing) {
  // The natural cubic spline through these reaches 170.
  const Numbers stamps = {0, 1, 2, 3, 3.001, 4, 5, 6};
  const Spline spline = checked_fit(stamps, 1, {0, 0, 0, 0, 1, 1, 1, 1}, {.max_error = 0.001});
  EXPECT_LT(error_between(
                spline, [](Point) { return 0.5; }, 0, 6),
            0.85);
}

TEST(Scattered, HeavyPointsAreFollowedMoreCloselyAndWeightlessOnesNotAtAll) {
  std::mt19937 random(50);
  const Numbers points = random_numbers(random, 400);
  Numbers values(400), weights(400, 100);
  for (std::size_t i = 0; i < values.size(); i += 2) values[i] = 1, weights[i] = 1;
  values[7] = 1e9;
  weights[7] = 0;
  const Spline spline = fit_scattered(points, 1, values, {.max_error = 1.5}, {weights});
  EXPECT_LT(error_between(
                spline, [](Point) { return 0; }, 0.1, 0.9),
            0.01);
  EXPECT_NEAR(spline.reached_error(), 1, 0.01);
}

TEST(Scattered, SaysWhatIsWrongWithWeights) {
  const auto expect = [](const Numbers& weights, Status status, const std::string& words) {
    const Numbers two = {0, 1};
    test::expect_error([&] { fit_scattered(two, 1, two, {.max_error = 1}, {weights}); }, status,
                       words);
  };
  expect({1}, Status::invalid_argument, "1 weights for 2 points");
  expect({1, -2}, Status::bad_data, "point 1 has the weight -2");
  expect({NAN, 1}, Status::bad_data, "point 0 has the weight");
  expect({1, HUGE_VAL}, Status::bad_data, "point 1 has the weight");
  expect({0, 0}, Status::bad_data, "every weight is 0");
}

TEST(Scattered, SaysWhatItReachedOrWhatIsWrong) {
  const auto expect = [](const Numbers& points, int dimensions, const Numbers& values,
                         const FitOptions& options, Status status, const std::string& words) {
    test::expect_error([&] { fit_scattered(points, dimensions, values, options); }, status, words);
  };
  const FitOptions usual{.max_error = 0.1};
  expect({0, 0.3, 0.3 + 1e-15, 1}, 1, {0, 0, 1, 0}, usual, Status::target_not_met,
         "not 0.1, near x = 0.3 with");
  expect({0, 0.3, 0.301, 1}, 1, {0, 0, 1, 0}, {.max_error = 0.1, .max_levels = 2},
         Status::target_not_met, "the limit of 2 levels");
  expect({0, 1, 2, NAN}, 2, {0, 0}, usual, Status::bad_data, "point 1 has no finite y");
  expect({0, 1}, 1, {0, HUGE_VAL}, usual, Status::bad_data, "point 1 has an infinite value");
  expect({0, 1}, 1, {0, NAN, 1, NAN}, usual, Status::bad_data, "channel 1 is missing");
  expect({}, 1, {}, usual, Status::invalid_argument, "no points");
  expect({0, 1, 2}, 2, {0}, usual, Status::invalid_argument, "2 coordinates");
  expect({0, 1}, 1, {0, 1, 2}, usual, Status::invalid_argument, "2 values");
  expect({0, 1, 2, 3}, 4, {0}, usual, Status::invalid_argument, "1 to 3 dimensions");
  expect({0, 1}, 1, {0, 1}, {}, Status::invalid_argument, "above 0");
  expect({0, 1}, 1, {0, 1}, {.max_error = 1, .smoothing = -1}, Status::invalid_argument,
         "smoothing");
}

}  // namespace
}  // namespace thb
