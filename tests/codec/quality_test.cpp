// What comes back looks like the data: calm places stay calm, and means stay where they were.
#include <numeric>

#include "codec/round_trip.hpp"

namespace thb::test {
namespace {

constexpr std::size_t kShore = 130;

/// A smooth sea for x below kShore, and then land that is rough at any bound.
Array sea_and_land(const std::vector<std::size_t>& shape) {
  std::mt19937_64 random(21);
  return sampled(Dtype::f32, shape, [&](double x, double y, double z) {
    return 15 + 8 * std::cos(y / 90 + z / 30) + std::sin(x / 70) +
           (x >= kShore ? 6 * uniform(random) : 0);
  });
}

double sea_error(const Array& original, const Array& decoded) {
  const auto a = doubles(original), b = doubles(decoded);
  double squares = 0, count = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    if (i % original.shape.back() >= kShore - 10) continue;
    squares += (a[i] - b[i]) * (a[i] - b[i]);
    ++count;
  }
  return std::sqrt(squares / count);
}

TEST(Quality, ACalmSeaBesideRoughLandStaysCalm) {
  for (const auto& shape : {std::vector<std::size_t>{150, 300}, {48, 200}, {16, 24, 260}}) {
    const Array array = sea_and_land(shape);
    for (const Effort effort : kEfforts) {
      const Bytes file = compress(array.view(), within(0.2, effort));
      EXPECT_TRUE(restores(array, file, 0.2));
      EXPECT_LT(sea_error(array, decompress(file)), 0.25 * 0.2)
          << shape[0] << " " << static_cast<int>(effort);
    }
  }
}

TEST(Quality, TheLandIsPredictedAndTheSeaIsNot) {
  const Bytes file = compress(sea_and_land({150, 300}).view(), within(0.2));
  double area = 0;
  for (const Patch& patch : Reader(file).predicted()) {
    EXPECT_GT(patch.lo[0], kShore - 12);
    area += static_cast<double>(patch.elements[0] * patch.elements[1]);
  }
  EXPECT_GE(area, 150 * (300 - kShore - 8));
}

TEST(Quality, ARegionOfAMarkedFileEqualsThatPartOfTheWhole) {
  // The first of its blocks is all sea.
  std::mt19937_64 random(22);
  const Array array = sampled(Dtype::f32, {300, 1000}, [&](double x, double y, double) {
    return ridge(x / 9, y / 9, 0) +
           (x > 600 ? uniform(random) : 0.03 * std::pow(uniform(random), 200));
  });
  const Bytes file = compress(array.view(), within(0.02));
  EXPECT_TRUE(restores(array, file, 0.02));
  const Array all = decompress(file);
  for (int trial = 0; trial < 4; ++trial) {
    const auto region = random_region(array.shape, false, random);
    EXPECT_TRUE(decompress(file, {.region = region}).data == cut_out(all, region).data);
  }
}

TEST(Quality, SmoothUsesTheSamplesWhereTheSplineIsTooCoarse) {
  const Array array = sea_and_land({150, 300});
  const Bytes file = compress(array.view(), within(0.2));
  EXPECT_LE(largest_difference(doubles(decompress(file, {.smooth = true})), doubles(array)), 0.2);
  double value = 0;
  Spline::load(file, {.smooth = true}).evaluate(std::array{200.0, 50.0}, {&value, 1});
  EXPECT_NEAR(value, doubles(array)[50 * 300 + 200], 0.2);
}

TEST(Quality, TheMeanOfASkewedFieldStays) {
  const auto mean = [](const std::vector<double>& values) {
    return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
  };
  for (const double skew : {4.0, 9.0, -9.0}) {
    const Array array = sampled(Dtype::f32, {200, 300}, [&](double x, double y, double) {
      const double wave = std::sin(x / 23) * std::cos(y / 17) + 0.4 * std::sin(x / 7 + y / 11);
      return std::copysign(std::exp(std::abs(skew) * wave), skew);
    });
    const double truth = mean(doubles(array));
    for (const double share : {1e-3, 1e-2, 3e-2}) {
      const Bytes file = compress(array.view(), {.target = Target::rel_error, .value = share});
      EXPECT_NEAR(mean(doubles(decompress(file))), truth,
                  std::min(0.01 * info(file).max_error, 0.05 * std::abs(truth)))
          << skew << " " << share;
    }
  }
}

TEST(Quality, AFewSpikesCostAFewBytesEach) {
  const auto field = [](double height) {
    return sampled(Dtype::f32, {300, 300}, [=](double x, double y, double) {
      const bool spike = std::fmod(x, 100) == 37 && std::fmod(y, 100) == 61;
      return std::sin(x / 40) * std::cos(y / 50) + (spike ? height * (1 + x / 300 + y) : 0);
    });
  };
  const std::size_t plain = compress(field(0).view(), within(0.01)).size();
  const Bytes file = compress(field(1e6).view(), within(0.01));
  EXPECT_TRUE(restores(field(1e6), file, 0.01));
  EXPECT_LT(file.size(), plain + 9 * 20);
}

TEST(Quality, ARegriddedFieldIsNoLargerThanItsRounding) {
  const Array array = sampled(Dtype::f32, {160, 200}, [](double x, double y, double) {
    return 10 * std::sin(std::floor(x / 4) * 0.7) *
           std::cos(std::floor(y / 4) * 0.9 + std::floor(x / 4) / 9);
  });
  const Bytes rounded =
      compress(array.view(), {.target = Target::max_error, .value = 0.5, .rewritable = true});
  EXPECT_LE(compress(array.view(), within(0.5)).size(), rounded.size());
}

TEST(Quality, ChannelsWithTheirOwnOffsetsCostWhatTheirStepsDo) {
  constexpr std::size_t kTimes = 400, kChannels = 24;
  for (const bool by_row : {false, true}) {
    std::mt19937_64 random(24);
    const Array array =
        sampled(Dtype::i16, {by_row ? kChannels : kTimes, by_row ? kTimes : kChannels},
                [&](double x, double y, double) {
                  return 37 * (by_row ? y : x) + 12 * static_cast<double>(random() % 8);
                });
    const Bytes file = compress(array.view());
    EXPECT_TRUE(restores(array, file, 0));
    // Each sample is one of 8 values.
    EXPECT_LT(8 * file.size(), 3.8 * kTimes * kChannels) << by_row;
    const auto region = random_region(array.shape, false, random);
    EXPECT_TRUE(decompress(file, {.region = region}).data == cut_out(array, region).data);
    double value = 0;
    Spline::load(file).evaluate(std::array{17.0, 9.0}, {&value, 1});
    EXPECT_NEAR(value, doubles(array)[9 * array.shape[1] + 17], 1e-3);
  }
}

TEST(Quality, APsnrCostsNoMoreThanABoundThatReachesIt) {
  std::mt19937_64 random(25);
  std::vector<double> ground(std::size_t{60} * 60);
  for (double& height : ground) height = uniform(random);
  // Levels over rough ground, which each see another share of.
  const Array array = sampled(Dtype::f32, {12, 60, 60}, [&](double x, double y, double z) {
    return (1 - z / 14) * ground[static_cast<std::size_t>(60 * y + x)] + z / 9;
  });
  const auto values = doubles(array);
  const auto psnr = [&](const Bytes& file) {
    const auto decoded = doubles(decompress(file));
    const double squares =
        std::inner_product(values.begin(), values.end(), decoded.begin(), 0.0, std::plus(),
                           [](double a, double b) { return (a - b) * (a - b); });
    return 20 * std::log10(std::ranges::max(values) - std::ranges::min(values)) -
           10 * std::log10(squares / static_cast<double>(values.size()));
  };
  const Bytes bounded = compress(array.view(), within(0.002));
  const Bytes file = compress(array.view(), {.target = Target::psnr, .value = psnr(bounded)});
  EXPECT_GE(psnr(file), psnr(bounded));
  EXPECT_LT(file.size(), 1.05 * static_cast<double>(bounded.size()));
}

TEST(Quality, ATightTargetTakesNoMoreThanTheBitsThatTheSamplesHad) {
  std::mt19937_64 random(26);
  const auto noisy = [&](double x, double y, double z) { return ridge(x, y, z) + uniform(random); };
  const Array packed = sampled(Dtype::f32, {4, 90, 100}, [&](double x, double y, double z) {
    return 280 + std::round(300 * noisy(x, y, z)) / (97 + z);
  });
  const Array widened = sampled(Dtype::f64, {150, 200}, [&](double x, double y, double z) {
    return static_cast<float>(300 + noisy(x, y, z));
  });
  for (const Array& array : {packed, widened}) {
    const auto exact = static_cast<double>(compress(array.view()).size());
    for (const CompressOptions& options : {within(1e-7), {.target = Target::psnr, .value = 130}})
      EXPECT_LT(compress(array.view(), options).size(), 1.02 * exact);
  }
}

TEST(Quality, TilesThatRepeatCostNoMoreUnderABound) {
  const auto tile = doubles(noisy_ridge({50, 50}, 0.5));
  const Array array = sampled(Dtype::f32, {600, 1000}, [&](double x, double y, double) {
    return tile[static_cast<std::size_t>(50 * std::fmod(y, 50) + std::fmod(x, 50))];
  });
  EXPECT_LE(compress(array.view(), within(0.3)).size(), compress(array.view()).size() + 16);
}

TEST(Quality, ALeadThatIsTheDifferenceOfTwoOthersIsFree) {
  const auto bytes = [](std::size_t channels) {
    std::mt19937_64 random(23);
    std::array<double, 2> leads = {};
    const Array array =
        with_channels(sampled(Dtype::i16, {20000, channels}, [&](double c, double, double) {
          return c < 2 ? leads[static_cast<std::size_t>(c)] = std::round(200 * uniform(random))
                       : leads[0] - leads[1];
        }));
    const Bytes file = compress(array.view());
    EXPECT_TRUE(restores(array, file, 0));
    return static_cast<double>(file.size());
  };
  EXPECT_LT(bytes(3), 1.02 * bytes(2));
}

}  // namespace
}  // namespace thb::test
