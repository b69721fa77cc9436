#include <thb/estimate.hpp>

#include "fit/scattered/noisy/outliers.hpp"
#include "method/spaces.hpp"
#include "spline/meshes.hpp"

namespace thb {
namespace {

using test::random_numbers;
using test::values_at;
using Numbers = std::vector<double>;
using Point = std::span<const double>;

double wave(Point x) {
  double phase = 1;
  for (std::size_t a = 0; a < x.size(); ++a) phase += (4.0 - a) * x[a];
  return std::sin(phase);
}

class Noisy : public testing::Test {
 protected:
  void sample(const Function& f, std::size_t count, int dimensions, double noise) {
    points = random_numbers(random, count * dimensions, 0, 1);
    measure(f, dimensions, noise);
  }

  void measure(const Function& f, std::size_t dimensions, double noise) {
    std::normal_distribution<double> normal;
    values.clear();
    for (std::size_t i = 0; i < points.size(); i += dimensions) {
      values.push_back(f({&points[i], dimensions}) + noise * normal(random));
    }
  }

  // The RMS difference from `f` at random places of the domain.
  double error(const Spline& spline, const Function& f, std::size_t channel = 0) {
    constexpr int kPlaces = 2000;
    const std::vector<Interval> domain = spline.domain();
    double sum = 0;
    for (int i = 0; i < kPlaces; ++i) {
      Numbers place;
      for (const Interval& side : domain) {
        place.push_back(random_numbers(random, 1, side.lo, side.hi)[0]);
      }
      sum += std::pow(values_at(spline, place)[channel] - f(place), 2);
    }
    return std::sqrt(sum / kPlaces);
  }

  std::mt19937 random{7};
  Numbers points;
  Numbers values;
};

TEST_F(Noisy, TheNoiseIsFoundAndAveragedAwayInAnyDimensionAndDegree) {
  const std::vector<std::vector<int>> degrees = {{3}, {1}, {5}, {3, 3}, {2, 4}, {2, 2, 2}};
  for (const std::vector<int>& degree : degrees) {
    SCOPED_TRACE(testing::PrintToString(degree));
    const auto dimensions = static_cast<int>(degree.size());
    sample(wave, 1500, dimensions, 0.1);
    const Estimate estimate = estimate_scattered(points, dimensions, values, {.degree = degree});
    EXPECT_LT(error(estimate.spline, wave), dimensions < 3 ? 0.03 : 0.05);
    EXPECT_NEAR(estimate.channels[0].noise, 0.1, 0.008);
    EXPECT_TRUE(estimate.channels[0].outliers.empty());
  }
}

TEST_F(Noisy, NoiseAloneRefinesNothing) {
  const auto level = [](Point) { return 5.0; };
  sample(level, 3000, 2, 1);
  const Spline spline = estimate_scattered(points, 2, values).spline;
  EXPECT_LE(spline.dofs(), 64);
  EXPECT_LT(error(spline, level), 0.07);
}

TEST_F(Noisy, StructureFarBelowTheStartMeshIsFound) {
  const auto ripple = [](Point x) { return std::sin(1500 * x[0]); };
  sample(ripple, 6000, 1, 0.2);
  EXPECT_LT(error(estimate_scattered(points, 1, values).spline, ripple), 0.12);
}

TEST_F(Noisy, ANarrowPeakIsRefinedAloneAndIsNoOutlier) {
  const auto peak = [](Point x) { return std::exp(-std::pow((x[0] - 0.3) / 0.002, 2)); };
  sample(peak, 5000, 1, 0.02);
  const Estimate estimate = estimate_scattered(points, 1, values);
  EXPECT_NEAR(values_at(estimate.spline, Numbers{0.3})[0], 1, 0.05);
  constexpr int kUniformElements = 1000;  // Half as wide as the peak.
  EXPECT_LT(estimate.spline.dofs(), kUniformElements / 3);
  EXPECT_TRUE(estimate.channels[0].outliers.empty());
}

TEST_F(Noisy, APeakOfAFewPointsOnAFlatTraceSurvivesBesideOutliers) {
  for (int i = 0; i < 1500; ++i) points.push_back(i);
  for (const auto& [width, height] : {std::pair(5.0, 400.0), {1.5, -60}, {4, 40}}) {
    const double centre = random_numbers(random, 1, 200, 900)[0];
    measure([centre, w = width,
             h = height](Point x) { return h * std::exp(-0.5 * std::pow((x[0] - centre) / w, 2)); },
            1, 1);
    const std::vector<std::size_t> wrong = {50, 1100, 1101, 1400};
    for (const std::size_t i : wrong) values[i] += 100;
    const Estimate estimate = estimate_scattered(points, 1, values);
    EXPECT_NEAR(values_at(estimate.spline, Numbers{centre})[0] / height, 1, 0.1) << width;
    EXPECT_EQ(estimate.channels[0].outliers, wrong) << width;
    EXPECT_NEAR(estimate.channels[0].noise, 1, 0.1);
  }
}

TEST_F(Noisy, APeakOfAFewPointsOnAPlaneSurvives) {
  const auto peak = [](Point x) {
    return 300 * std::exp(-std::pow(std::hypot(x[0] - 0.4, x[1] - 0.7) / 0.04, 2));
  };
  sample(peak, 2000, 2, 1);
  EXPECT_NEAR(values_at(estimate_scattered(points, 2, values).spline, Numbers{0.4, 0.7})[0], 300,
              30);
}

TEST_F(Noisy, TwoTidesAreFoundFromAFewPoints) {
  const auto tides = [](Point x) { return std::sin(12.6 * x[0] + 0.5); };
  for (int count = 12; count <= 24; ++count) {
    points.clear();
    for (int i = 0; i < count; ++i) points.push_back(i / (count - 1.0));
    measure(tides, 1, 0.05);
    EXPECT_LT(error(estimate_scattered(points, 1, values).spline, tides), 0.1) << count;
  }
}

TEST_F(Noisy, PrecisePointsCountForMore) {
  sample(wave, 1000, 1, 0);
  Numbers weights(values.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double sigma = i % 10 == 0 ? 0.01 : 0.5;
    values[i] += std::normal_distribution(0.0, sigma)(random);
    weights[i] = 1e-80 / sigma;
  }
  values[50] += 1;  // Two standard deviations of the others.
  values[51] = 1e6;
  weights[51] = 0;
  const Estimate estimate = estimate_scattered(points, 1, values, {}, {weights});
  EXPECT_LT(error(estimate.spline, wave), 0.006);
  EXPECT_EQ(estimate.channels[0].outliers, std::vector<std::size_t>{50});
  EXPECT_NEAR(estimate.channels[0].noise, 0.5 * std::sqrt(0.9), 0.03);
}

TEST_F(Noisy, OneVeryHeavyPointPinsTheCurve) {
  sample(wave, 300, 1, 0.1);
  Numbers weights(values.size(), 1);
  weights[9] = 1e9;
  const Spline spline = estimate_scattered(points, 1, values, {}, {weights}).spline;
  EXPECT_NEAR(values_at(spline, Numbers{points[9]})[0], values[9], 0.005);
  EXPECT_LT(error(spline, wave), 0.07);
}

TEST_F(Noisy, TheExpectedErrorHoldsBetweenLinesAndAmongRepeatedStations) {
  constexpr double kNoise = 0.005;
  const auto hills = [](Point x) {
    return std::sin(17 * x[0] + 5 * x[1]) + std::cos(8 * x[0] - 19 * x[1]);
  };
  Numbers lines, stations;
  for (int line = 0; line < 11; ++line) {
    for (int i = 0; i < 100; ++i) lines.insert(lines.end(), {line / 10.0, i / 99.0});
  }
  for (int station = 0; station < 60; ++station) {
    const Numbers place = random_numbers(random, 2);
    for (int i = 0; i < 3; ++i) stations.insert(stations.end(), place.begin(), place.end());
  }
  for (const Numbers& layout : {lines, stations}) {
    points = layout;
    measure(hills, 2, kNoise);
    const Estimate estimate = estimate_scattered(points, 2, values);
    const double real = error(estimate.spline, hills);
    ASSERT_GT(real, 5 * kNoise);
    EXPECT_NEAR(std::log(estimate.channels[0].expected_error / real), 0, std::log(2.5));
  }
}

TEST_F(Noisy, AdviceIsGivenForABoundBelowTheNoise) {
  sample(wave, 500, 1, 0.1);
  EXPECT_NE(noise_advice(points, 1, values, 0.05).find("below the noise"), std::string::npos);
  EXPECT_EQ(noise_advice(points, 1, values, 0.5), "");
  EXPECT_THROW(noise_advice(points, 0, values, 0.5), Error);
}

TEST_F(Noisy, OutliersAmongNarrowPeaksAreFoundToo) {
  constexpr int kCount = 12000, kPeriod = 60;
  const auto beats = [](Point x) {
    return std::exp(-std::pow((std::fmod(x[0], kPeriod + 0.37) - 30) / 1.5, 2));
  };
  for (int i = 0; i < kCount; ++i) points.push_back(i);
  measure(beats, 1, 0.01);
  std::vector<std::size_t> on_peaks;
  for (std::size_t i = 7; i < values.size(); i += 83) {
    if (values[i] > 0.1) on_peaks.push_back(i);
    values[i] += i % 2 == 0 ? 1.5 : -1.5;
  }
  const Estimate estimate = estimate_scattered(points, 1, values);
  ASSERT_GT(on_peaks.size(), 5);
  EXPECT_TRUE(std::ranges::includes(estimate.channels[0].outliers, on_peaks));
  EXPECT_LT(error(estimate.spline, beats), 0.02);
}

TEST(Outliers, ALargeSpikeDoesNotExcuseASmallerOneBesideIt) {
  constexpr std::size_t kCount = 2000, kPair = 1050;
  constexpr std::array<double, 4> kSpikes = {500, -500, 1300, -1300};
  std::vector<fitting::noisy::Place> row(kCount);
  Numbers values(kCount);
  for (std::size_t i = 0; i < kCount; ++i) {
    row[i] = {static_cast<double>(i), 0, 0};
    values[i] = i % 100 == 10 ? kSpikes[i / 100 % 4] : std::sin(0.3 * row[i][0]);
  }
  values[kPair] = -1300;
  values[kPair + 1] = 500;
  std::vector<std::uint8_t> disturbance(kCount);
  disturbance[kPair] = disturbance[kPair + 1] = 1;
  Numbers variances(kCount);
  // The surface is 0, so each value is its own error.
  const Numbers weights = fitting::noisy::robust_weights(
      {values, variances, Numbers(kCount, 1), disturbance, row, values}, 0);
  for (std::size_t i = 0; i < kCount; ++i) EXPECT_EQ(weights[i], std::abs(values[i]) < 2) << i;
}

TEST_F(Noisy, OutliersOfAnySizeAreListedAndDoNoHarm) {
  sample(wave, 2000, 2, 0.05);
  std::vector<std::size_t> wrong;
  for (std::size_t i = 3; i < values.size(); i += 20) wrong.push_back(i), values[i] += 2;
  values[3] = -1e300;
  values[23] = 9999;
  const Estimate estimate = estimate_scattered(points, 2, values);
  EXPECT_EQ(estimate.channels[0].outliers, wrong);
  EXPECT_LT(error(estimate.spline, wave), 0.015);
}

TEST_F(Noisy, TheSurfaceStaysNearTheRangeOfTheDataInAHole) {
  // The walls of this cone would meet far above its highest point.
  const auto cone = [](Point x) { return -std::hypot(x[0], x[1]); };
  for (const double share : random_numbers(random, 1500, 0, 1)) {
    const double radius = random_numbers(random, 1, 0.9, 1)[0];
    points.insert(points.end(), {radius * std::cos(7 * share), radius * std::sin(7 * share)});
  }
  measure(cone, 2, 0.001);
  const Spline spline = estimate_scattered(points, 2, values).spline;
  const auto [lo, hi] = std::ranges::minmax(values);
  const auto [least, most] =
      std::ranges::minmax(values_at(spline, random_numbers(random, 8000, -0.95, 0.95)));
  EXPECT_GE(least, lo - (hi - lo) / 10);
  EXPECT_LE(most, hi + (hi - lo) / 10);
  EXPECT_NEAR(values_at(spline, Numbers{0.95, 0})[0], -0.95, 0.002);
}

TEST_F(Noisy, TheUnitsOfAxesAndValuesDoNotMatter) {
  const auto scaled = [](Point x) {
    return 1e-30 * wave(std::array{(x[0] - 1.7e9) / 3e7, x[1] * 1e3});
  };
  sample(wave, 1500, 2, 0);
  for (std::size_t i = 0; i < points.size(); i += 2) {
    points[i] = 1.7e9 + 3e7 * points[i];
    points[i + 1] /= 1e3;
  }
  measure(scaled, 2, 1e-31);
  EXPECT_LT(error(estimate_scattered(points, 2, values).spline, scaled), 0.03e-30);
}

TEST_F(Noisy, ChannelsAreEstimatedApartAndAlikeOnAnyThreads) {
  const auto slope = [](Point x) { return 1000 * x[1]; };
  sample(wave, 1000, 2, 0.01);
  const Numbers first = values;
  measure(slope, 2, 50);
  Numbers both;
  for (std::size_t i = 0; i < first.size(); ++i) {
    both.insert(both.end(), {first[i], i % 3 == 0 ? NAN : values[i]});
  }
  const Estimate estimate = estimate_scattered(points, 2, both, {.threads = 2});
  EXPECT_NEAR(estimate.channels[0].noise, 0.01, 0.001);
  EXPECT_NEAR(estimate.channels[1].noise, 50, 5);
  EXPECT_LT(error(estimate.spline, wave, 0), 0.005);
  EXPECT_LT(error(estimate.spline, slope, 1), 10);
  EXPECT_EQ(estimate.spline.save(),
            estimate_scattered(points, 2, both, {.threads = 1}).spline.save());
}

TEST_F(Noisy, PointsWithoutNoiseAreFollowedClosely) {
  sample(wave, 1000, 2, 0);
  const Estimate estimate = estimate_scattered(points, 2, values);
  EXPECT_LT(error(estimate.spline, wave), 5e-4);
}

TEST_F(Noisy, FewOrDegeneratePointsGiveASurfaceAmongTheirValues) {
  const std::vector<std::pair<Numbers, Numbers>> cases = {{{1, 2}, {5}},
                                                          {{0, 0, 1, 1}, {4, 6}},
                                                          {{1, 1, 1, 1, 1, 1}, {4, 5, 6}},
                                                          {{0, 0, 1, 1, 2, 2, 3, 3}, {4, 5, 5, 6}},
                                                          {{0, 0, 1, 0, 0, 1, 1, 1}, {5, 5, 5, 5}}};
  for (const auto& [places, given] : cases) {
    const Estimate estimate = estimate_scattered(places, 2, given);
    for (const double value : values_at(estimate.spline, places)) EXPECT_NEAR(value, 5, 1.2);
    EXPECT_TRUE(std::isfinite(estimate.channels[0].expected_error));
  }
}

TEST_F(Noisy, ABoundIsRefused) {
  sample(wave, 10, 1, 0);
  EXPECT_THROW(estimate_scattered(points, 1, values, {.max_error = 1}), Error);
}

}  // namespace
}  // namespace thb
