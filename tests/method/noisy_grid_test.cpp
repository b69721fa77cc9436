#include <thb/estimate.hpp>
#include <thb/samples.hpp>

#include <cstring>
#include <numeric>

#include "method/spaces.hpp"
#include "spline/meshes.hpp"

namespace thb {
namespace {

using Numbers = std::vector<double>;
using Point = std::span<const double>;
using Shape = std::vector<std::size_t>;

double swell(Point x) {
  double phase = 1;
  for (std::size_t a = 0; a < x.size(); ++a) phase += x[a] / (9.0 + 2.0 * double(a));
  return std::sin(phase);
}

// A Gaussian filter whose weights are those of the samples that are there.
Numbers gaussian(const Numbers& values, const Shape& shape, double sigma) {
  std::array<Numbers, 2> sums = {values, values};
  for (std::size_t i = 0; i < values.size(); ++i) {
    sums[0][i] = std::isnan(values[i]) ? 0 : values[i];
    sums[1][i] = std::isnan(values[i]) ? 0 : 1;
  }
  Numbers kernel(static_cast<std::size_t>(4 * sigma) + 1);
  for (std::size_t k = 0; k < kernel.size(); ++k)
    kernel[k] = std::exp(-0.5 * std::pow(double(k) / sigma, 2));
  for (Numbers& sum : sums) {
    std::size_t stride = values.size();
    for (const std::size_t size : shape) {
      stride /= size;
      const Numbers before = sum;
      for (std::size_t i = 0; i < sum.size(); ++i) {
        const std::size_t at = i / stride % size;
        for (std::size_t k = 1; k < kernel.size(); ++k) {
          sum[i] += kernel[k] * ((at >= k ? before[i - k * stride] : 0) +
                                 (at + k < size ? before[i + k * stride] : 0));
        }
      }
    }
  }
  std::ranges::transform(sums[0], sums[1], sums[0].begin(), std::divides<>());
  return sums[0];
}

template <class T>
std::vector<T> decoded(const Spline& spline) {
  const Array array = decompress(spline.save());
  std::vector<T> values(array.data.size() / sizeof(T));
  std::memcpy(values.data(), array.data.data(), array.data.size());
  return values;
}

class NoisyGrid : public testing::Test {
 protected:
  void sample(const Function& f, const Shape& wanted, double noise) {
    shape = wanted;
    truth.clear();
    for (std::size_t i = 0; i < sample_count(shape); ++i) {
      Numbers place;
      for (std::size_t a = shape.size(), rest = i; a-- > 0; rest /= shape[a])
        place.push_back(double(rest % shape[a]));
      truth.push_back(f(place));
    }
    values = truth;
    for (double& value : values) value += noise * normal(random);
  }

  Estimate estimate(const FitOptions& options = {}) const {
    return estimate_grid({values.data(), Dtype::f64, shape}, options);
  }

  // The RMS errors of the values, and of their differences along x, where there are samples.
  std::array<double, 2> errors(const Numbers& found) const {
    std::array<double, 2> sums = {};
    double count = 0;
    for (std::size_t i = 1; i < truth.size(); ++i) {
      if (i % shape.back() == 0 || std::isnan(values[i] + values[i - 1])) continue;
      sums[0] += std::pow(found[i] - truth[i], 2);
      sums[1] += std::pow(found[i] - truth[i] - found[i - 1] + truth[i - 1], 2);
      ++count;
    }
    return {std::sqrt(sums[0] / count), std::sqrt(sums[1] / count)};
  }

  // The larger of both errors, over the least that any Gaussian filter has.
  double over_gaussian(const Spline& spline) const {
    std::array<double, 2> least = errors(values);
    for (int step = -3; step < 14; ++step) {
      const std::array<double, 2> own = errors(gaussian(values, shape, std::exp2(step / 3.0)));
      if (own[0] > 1.2 * least[0] && own[1] > 1.2 * least[1]) break;
      std::ranges::transform(least, own, least.begin(), std::ranges::min);
    }
    const std::array<double, 2> own = errors(decoded<double>(spline));
    return std::max(own[0] / least[0], own[1] / least[1]);
  }

  std::mt19937 random{11};
  std::normal_distribution<double> normal;
  Shape shape;
  Numbers truth, values;
};

TEST_F(NoisyGrid, BeatsEveryGaussianFilterOnAWaveAndKnowsItsError) {
  for (const Shape& wanted : {Shape{3001}, Shape{90, 121}, Shape{20, 25, 30}}) {
    sample(swell, wanted, 0.1);
    const Estimate found = estimate();
    EXPECT_LT(over_gaussian(found.spline), 1) << wanted.size();
    const Estimate::Channel& channel = found.channels[0];
    EXPECT_NEAR(channel.noise, 0.1, 0.005);
    const double stated =
        std::sqrt(std::pow(channel.expected_error, 2) - std::pow(channel.noise, 2));
    EXPECT_NEAR(stated / errors(decoded<double>(found.spline))[0], 1, 0.35);
    EXPECT_TRUE(channel.outliers.empty());
    EXPECT_LT(found.spline.dofs(), values.size() / 2);
    EXPECT_DOUBLE_EQ(found.spline.reached_error(),
                     test::largest_difference(decoded<double>(found.spline), values));
  }
}

TEST_F(NoisyGrid, MatchesTheBestGaussianFilterOnARandomWalk) {
  for (const double noise : {0.3, 1.0, 5.0}) {
    double walk = 0;
    sample([&](Point) { return walk += normal(random); }, {20000}, noise);
    EXPECT_LT(over_gaussian(estimate().spline), 1.1) << noise;
  }
}

TEST_F(NoisyGrid, KeepsANarrowPeakAndAnEdgeAndSmoothsTheRest) {
  sample(
      [](Point x) {
        return 8 * std::exp(-std::pow((x[0] - 700) / 3, 2)) + std::tanh((x[0] - 2000) / 20);
      },
      {4000}, 0.02);
  const Estimate found = estimate();
  EXPECT_NEAR(test::values_at(found.spline, {700})[0], 7, 0.06);
  EXPECT_TRUE(found.channels[0].outliers.empty());
  EXPECT_LT(over_gaussian(found.spline), 0.4);
}

TEST_F(NoisyGrid, FollowsNoiseThatVariesOrIsMaskedAway) {
  sample(swell, {128, 256}, 0);
  for (std::size_t i = 0; i < values.size(); ++i)
    values[i] += normal(random) * (0.02 + double(i % 256) / 1000);
  EXPECT_LT(over_gaussian(estimate().spline), 0.8);
  sample([](Point x) { return x[0] < 100 ? 0.2 + 0.2 * swell(x) : 0; }, {128, 256}, 0.1);
  for (std::size_t i = 0; i < values.size(); ++i) values[i] *= i % 256 < 100 ? 1 : 0;
  EXPECT_LT(over_gaussian(estimate().spline), 1);
}

TEST_F(NoisyGrid, MissingSamplesStayMissingAndDoNoHarm) {
  for (const Shape& wanted : {Shape{4000}, Shape{80, 100}}) {
    for (const unsigned percent : {0, 10, 50}) {
      sample(swell, wanted, 0.1);
      for (std::size_t i = 0; i < values.size(); ++i) {
        if (random() % 100 < percent || (i > 1000 && i % 100 < 30 && i < 3000)) values[i] = NAN;
      }
      const Spline spline = estimate().spline;
      EXPECT_LT(over_gaussian(spline), 1) << wanted.size() << " " << percent;
      EXPECT_TRUE(std::ranges::equal(decoded<double>(spline), values, [](double a, double b) {
        return std::isnan(a) == std::isnan(b);
      }));
    }
  }
}

TEST_F(NoisyGrid, SpikesAreListedAndTakenOutButAThinLineStays) {
  constexpr std::size_t kSide = 100;
  sample([](Point x) { return swell(x) + (x[0] == x[1] ? 3 : 0); }, {kSide, kSide}, 0.05);
  const std::vector<std::size_t> spikes = {17, 950, 951, 4070, 8020, 9900};
  for (const std::size_t i : spikes) values[i] += i % 3 == 0 ? -40 : 2;
  const Estimate found = estimate();
  EXPECT_EQ(found.channels[0].outliers, spikes);
  EXPECT_LT(test::largest_difference(decoded<double>(found.spline), truth), 0.3);
}

TEST_F(NoisyGrid, ChannelsAreEstimatedApartAndAlikeOnAnyThreads) {
  sample(swell, {140000}, 0.1);
  Numbers both;
  for (std::size_t i = 0; i < values.size(); ++i)
    both.insert(both.end(), {values[i], 1e-20 * (double(i) / 1e4 + normal(random))});
  const View view{both.data(), Dtype::f64, {values.size(), 2}, {}, true};
  const Estimate found = estimate_grid(view, {.threads = 2});
  EXPECT_NEAR(found.channels[0].noise, 0.1, 0.002);
  EXPECT_NEAR(found.channels[1].noise, 1e-20, 2e-22);
  Numbers gradients(2);
  found.spline.evaluate(Numbers{70000.3}, {}, gradients);
  EXPECT_NEAR(gradients[1], 1e-24, 1e-25);
  EXPECT_EQ(found.spline.save(), estimate_grid(view, {.threads = 1}).spline.save());
}

TEST_F(NoisyGrid, NoiseAloneGivesAboutItsMeanAndNoNoiseThePolynomial) {
  sample([](Point) { return 1e6; }, {100, 100}, 1);
  EXPECT_LT(errors(decoded<double>(estimate().spline))[0], 0.04);
  sample([](Point x) { return x[0] * x[0] - 3 * x[0] * x[1]; }, {60, 70}, 0);
  const Spline spline = estimate().spline;
  EXPECT_LT(errors(decoded<double>(spline))[0], 1e-5);
  EXPECT_EQ(spline.dofs(), 16U);
}

TEST_F(NoisyGrid, IntegersKeepTheirTypeAndNeverBecomeTheNoDataValue) {
  sample([](Point x) { return std::max(60 * swell(x), 0.0); }, {64, 64}, 1);
  std::vector<std::uint8_t> bytes;
  for (const double value : values) bytes.push_back(to_sample<std::uint8_t>(std::max(value, 1.0)));
  std::fill_n(&bytes[500], 200, 0);
  const Spline spline = estimate_grid({bytes.data(), Dtype::u8, shape}, {.nodata = 0}).spline;
  EXPECT_TRUE(std::ranges::equal(decoded<std::uint8_t>(spline), bytes, [](int a, int b) {
    return (a == 0) == (b == 0) && std::abs(a - b) < 6;
  }));
}

TEST_F(NoisyGrid, AnUndeclaredFillIsMissing) {
  sample(swell, {500}, 0.05);
  std::fill_n(&values[200], 20, -9999);
  const Numbers found = decoded<double>(estimate().spline);
  EXPECT_EQ(found[210], -9999);
  EXPECT_NEAR(found[199], truth[199], 0.15);
}

TEST_F(NoisyGrid, AnySmallShapeAndDegreeStaysAmongItsValues) {
  for (const Shape& wanted : std::vector<Shape>{
           {1}, {2}, {3}, {7}, {1, 18}, {2, 2}, {300, 2}, {3, 131}, {2, 3, 4}, {9, 2, 40}}) {
    for (int degree = 1; degree <= 5; ++degree) {
      sample([](Point) { return 5; }, wanted, 0.1);
      if (degree % 2 == 0 && values.size() > 1) values[1] = NAN;
      const Estimate found = estimate({.degree = {degree}});
      EXPECT_NEAR(decoded<double>(found.spline)[0], 5, 0.4) << values.size() << " " << degree;
      EXPECT_LT(found.channels[0].expected_error, 0.5);
    }
  }
  values.assign(values.size(), NAN);
  EXPECT_TRUE(std::isnan(decoded<double>(estimate().spline)[5]));
}

TEST_F(NoisyGrid, OptionsOfAFitToABoundAreRefusedByName) {
  sample(swell, {10}, 0);
  test::expect_error([&] { estimate({.max_error = 1}); }, Status::invalid_argument, "error bound");
  test::expect_error([&] { estimate({.max_levels = 3}); }, Status::invalid_argument, "levels");
  test::expect_error([&] { estimate({.polish = true}); }, Status::invalid_argument, "polishing");
}

}  // namespace
}  // namespace thb
