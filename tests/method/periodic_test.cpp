#include <thb/estimate.hpp>

#include <numbers>
#include <numeric>

#include "method/spaces.hpp"
#include "spline/meshes.hpp"

namespace thb {
namespace {

using std::numbers::pi;
using test::largest_difference;
using test::random_numbers;
using test::values_at;
using Numbers = std::vector<double>;

// The largest jump of a value or a derivative up to `order` across the seam of an axis.
double seam_jump(const Spline& spline, std::size_t axis, int order) {
  std::mt19937 random(3);
  const std::vector<Interval> domain = spline.domain();
  const std::size_t n = domain.size();
  double jump = 0;
  for (int trial = 0; trial < 200; ++trial) {
    Numbers place;
    for (const Interval& side : domain)
      place.push_back(random_numbers(random, 1, side.lo, side.hi)[0]);
    std::array<std::array<Numbers, 3>, 2> ends;
    for (int end = 0; end < 2; ++end) {
      place[axis] = end == 0 ? domain[axis].lo : domain[axis].hi;
      ends[end] = {Numbers(spline.channels()), Numbers(spline.channels() * n),
                   Numbers(spline.channels() * n * n)};
      spline.evaluate(place, ends[end][0], ends[end][1], ends[end][2]);
    }
    for (int k = 0; k <= order; ++k)
      jump = std::max(jump, largest_difference(ends[0][k], ends[1][k]));
  }
  return jump;
}

Numbers flower(const Numbers& angles) {
  Numbers values;
  for (const double t : angles) {
    const double radius = 1 + 0.3 * std::sin(5 * t + 1);
    values.insert(values.end(), {radius * std::cos(t), radius * std::sin(t)});
  }
  return values;
}

TEST(Periodic, AClosedCurveHasNoSeamInAnyDegree) {
  std::mt19937 random(60);
  const Numbers angles = random_numbers(random, 300, 0, 2 * pi);
  const Numbers others = random_numbers(random, 1000, 0, 2 * pi);
  for (int degree = 1; degree <= 5; ++degree) {
    const Spline spline =
        Spline::load(fit_scattered(angles, 1, flower(angles),
                                   {.max_error = 1e-3, .degree = {degree}}, {.periods = {2 * pi}})
                         .save());
    EXPECT_LE(largest_difference(values_at(spline, angles), flower(angles)), 1e-3);
    EXPECT_LT(largest_difference(values_at(spline, others), flower(others)),
              degree == 1 ? 0.05 : 0.005);
    EXPECT_LT(seam_jump(spline, 0, std::min(degree - 1, 2)), 1e-9) << degree;
  }
}

TEST(Periodic, ATorusWithABumpOnItsCornerClosesBothWays) {
  std::mt19937 random(61);
  const Numbers points = random_numbers(random, 2400);
  Numbers values;
  for (std::size_t i = 0; i < points.size(); i += 2) {
    values.push_back(std::exp(5 * (std::cos(2 * pi * (points[i] - 0.1)) +
                                   std::cos(2 * pi * (points[i + 1] + 0.05)) - 2)));
  }
  const Spline spline = fit_scattered(points, 2, values, {.max_error = 3e-3}, {.periods = {1, 1}});
  EXPECT_LE(largest_difference(values_at(spline, points), values), 3e-3);
  EXPECT_NEAR(values_at(spline, {0.1, 0.95})[0], 1, 0.02);
  EXPECT_LT(seam_jump(spline, 0, 2), 1e-9);
  EXPECT_LT(seam_jump(spline, 1, 2), 1e-9);
}

TEST(Periodic, AnEstimateFoldsManyTurnsAndBridgesAGapAtTheSeam) {
  std::mt19937 random(62);
  std::normal_distribution<double> noise(0, 0.05);
  Numbers points, values;
  for (int i = 0; i < 600; ++i) {
    const double hour = random_numbers(random, 1, 1.5, 22.5)[0],
                 height = random_numbers(random, 1)[0];
    points.insert(points.end(), {height, hour + 24 * (i % 3)});
    values.push_back(std::cos(hour * pi / 12) + height + noise(random));
  }
  values[40] += 5;
  const Estimate estimate = estimate_scattered(points, 2, values, {}, {.periods = {0, 24}});
  EXPECT_NEAR(values_at(estimate.spline, {0.5, 24})[0], 1.5, 0.05);
  EXPECT_LT(seam_jump(estimate.spline, 1, 2), 1e-9);
  EXPECT_EQ(estimate.channels[0].outliers, std::vector<std::size_t>{40});
  EXPECT_NEAR(estimate.channels[0].noise, 0.05, 0.005);
}

TEST(Periodic, AFewPointsOfACircleGiveACircle) {
  for (const int count : {6, 9, 16}) {
    Numbers steps, values;
    for (int i = 0; i < count; ++i) {
      steps.push_back(i);
      values.insert(values.end(), {std::cos(2 * pi * i / count), std::sin(2 * pi * i / count)});
    }
    const PointOptions closed{.periods = {static_cast<double>(count)}};
    for (const Spline& spline : {fit_scattered(steps, 1, values, {.max_error = 1e-6}, closed),
                                 estimate_scattered(steps, 1, values, {}, closed).spline}) {
      const Numbers last = values_at(spline, {count - 0.5});
      EXPECT_NEAR(std::hypot(last[0], last[1]), 1, 0.03) << count;
      EXPECT_LT(seam_jump(spline, 0, 2), 1e-9);
    }
  }
}

TEST(Periodic, NoisyPointsKeepABoundBelowTheirNoise) {
  std::mt19937 random(64);
  const Numbers angles = random_numbers(random, 200, 0, 2 * pi);
  Numbers values = flower(angles);
  for (double& value : values) value += random_numbers(random, 1, -0.05, 0.05)[0];
  for (const double bound : {0.06, 0.03, 0.002}) {
    const Spline spline =
        fit_scattered(angles, 1, values, {.max_error = bound}, {.periods = {2 * pi}});
    EXPECT_LE(largest_difference(values_at(spline, angles), values), bound);
    EXPECT_LT(seam_jump(spline, 0, 1), 1e-9);
  }
}

TEST(Periodic, SparsePointsKeepATightBoundInAnyDimension) {
  std::mt19937 random(65);
  for (const int n : {1, 1, 1, 2, 2, 3}) {
    const Numbers points = random_numbers(random, 12 * n);
    const Numbers values = random_numbers(random, 12);
    Numbers periods(n, 1);
    if (n == 3) periods = {0, 0, 1};
    const Spline spline = fit_scattered(
        points, n, values, {.max_error = 1e-7, .degree = {n < 3 ? 3 : 2}}, {.periods = periods});
    EXPECT_LE(largest_difference(values_at(spline, points), values), 1e-7);
    EXPECT_LT(seam_jump(spline, n - 1, 1), 1e-8);
  }
}

TEST(Periodic, ThePointsShowTheirPeriod) {
  const auto domain = [](Numbers stamps, double period) {
    Numbers angles = stamps;
    for (double& angle : angles) angle *= 2 * pi / period;
    const Interval side = fit_scattered(stamps, 1, flower(angles), {.max_error = 0.01},
                                        {.periods = {kPeriodOfPoints}})
                              .domain()[0];
    return Numbers{side.lo, side.hi};
  };
  Numbers steps(50);
  std::iota(steps.begin(), steps.end(), 0);
  EXPECT_EQ(domain(steps, 49), (Numbers{0, 49}));
  EXPECT_EQ(domain(steps, 50), (Numbers{0, 50}));
  std::mt19937 random(63);
  EXPECT_EQ(domain(random_numbers(random, 200, -180, 180), 360), (Numbers{-180, 180}));
}

TEST(Periodic, SaysWhatIsWrongWithPeriods) {
  const auto expect = [](const Numbers& points, const Numbers& periods, Status status,
                         const std::string& words) {
    test::expect_error(
        [&] {
          fit_scattered(points, 1, Numbers{0, 1}, {.max_error = 0.1}, {.periods = periods});
        },
        status, words);
  };
  expect({0, 1}, {2, 2}, Status::invalid_argument, "2 periods");
  expect({0, 1}, {-3}, Status::invalid_argument, "not negative");
  expect({1, 1}, {kPeriodOfPoints}, Status::bad_data, "no period");
  expect({0, 1}, {1}, Status::target_not_met, "the values 0 and 1");
}

}  // namespace
}  // namespace thb
