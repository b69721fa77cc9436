#include <cfenv>

#include "codec/round_trip.hpp"

namespace thb::test {
namespace {

enum class Pattern {
  constant,
  steps,
  noise,
  smooth,
  extremes,
  denormals,
  offset,
  ladder,
  wild,
  count
};

Array patterned(Dtype dtype, const std::vector<std::size_t>& shape, Pattern pattern,
                std::mt19937_64& random) {
  return with_type(dtype, [&](auto type) {
    using Limits = std::numeric_limits<decltype(type)>;
    // Doubles are too coarse to check wider integers, which have tests of their own.
    const double widest = is_float(dtype) ? HUGE_VAL : 0x1p53;
    const double top = std::min(static_cast<double>(Limits::max()), widest);
    const double bottom = std::max<double>(Limits::lowest(), -widest);
    const double span = is_float(dtype) ? 100 : top / 2;
    const double tiny = is_float(dtype) ? static_cast<double>(Limits::denorm_min()) : 1;
    return sampled(dtype, shape, [&](double x, double y, double z) {
      const double u = uniform(random);
      switch (pattern) {
        case Pattern::constant:
          return 42.0;
        case Pattern::steps:
          return span * std::fmod(std::floor(x / 9) + std::floor(y / 5) + z, 2);
        case Pattern::noise:
          return span * u;
        case Pattern::smooth:
          return span * (2 + ridge(x, y, z)) / 4;
        case Pattern::extremes:
          return u < 0.4 ? top : u < 0.8 ? bottom : top * (u - 0.8);
        case Pattern::denormals:
          return is_float(dtype) && u < 0.1 ? -0.0 : tiny * std::floor(100 * u);
        case Pattern::offset:
          return is_float(dtype) ? 1e6 + 0.3 * ridge(x, y, z) : top - 5 + ridge(x, y, z);
        case Pattern::ladder:
          return 50 + 0.37 * std::round(20 * ridge(x, y, z) + 3 * u);
        default:
          return is_float(dtype) ? std::ldexp(u - 0.5, static_cast<int>(random() % 200) - 100)
                                 : top * u * u * u;
      }
    });
  });
}

/// Overwrites a share of the floats with NaN of several payloads, infinities and a fill value.
void add_specials(Array& array, double share, std::mt19937_64& random) {
  with_type(array.dtype, [&](auto sample) {
    using T = decltype(sample);
    if constexpr (std::is_floating_point_v<T>) {
      const std::array<T, 5> specials = {NAN, -NAN, INFINITY, -INFINITY, 1e30};
      const std::size_t kinds = 1 + random() % specials.size();
      for (std::size_t i = 0; i < array.data.size(); i += sizeof sample) {
        if (uniform(random) >= share) continue;
        sample = specials[random() % kinds];
        std::memcpy(&array.data[i], &sample, sizeof sample);
        if (std::isnan(sample) && kinds > 2) array.data[i] = static_cast<std::uint8_t>(random());
      }
    }
  });
}

TEST(Bound, HoldsForRandomTypesShapesPatternsAndBounds) {
  const std::vector<std::vector<std::size_t>> shapes = {
      {1},         {2},         {3},          {1, 7},           {97},      {1, 331},
      {131, 1},    {2, 2},      {13, 17},     {61, 3},          {31, 37},  {3, 5, 7},
      {11, 1, 13}, {17, 19, 3}, {2, 3, 5, 7}, {2, 1, 3, 4, 19}, {1, 1, 1}, {1201},
      {9, 70}};
  const std::array bounds = {0.0, 1e-320, 1e-42, 1e-9, 1e-3, 0.05,  0.5,
                             1.0, 3.0,    100.0, 1e7,  1e37, 1e308, HUGE_VAL};
  std::mt19937_64 random(1);
  for (int trial = 0; trial < 1500; ++trial) {
    const Dtype dtype = kTypes[trial % 2 == 0 ? random() % kTypes.size() : 6 + random() % 2];
    const bool large = trial % 25 == 0;
    const std::vector<std::size_t> shape = !large            ? shapes[random() % shapes.size()]
                                           : trial % 50 == 0 ? std::vector<std::size_t>{127, 139}
                                                             : std::vector<std::size_t>{17, 29, 37};
    Array array = patterned(
        dtype, shape, static_cast<Pattern>(random() % static_cast<int>(Pattern::count)), random);
    array.channels = random() % 4 == 0;
    add_specials(array, std::array{0.0, 0.0, 0.0, 0.01, 0.4, 1.0}[random() % 6], random);
    CompressOptions options = within(bounds[random() % bounds.size()], kEfforts[random() % 3]);
    options.degree = random() % 2 == 0 ? 0 : static_cast<int>(random() % 6);
    if (random() % 5 == 0) options.nodata = doubles(array)[0];
    ASSERT_TRUE(restores(array, compress(array.view(), options), options.value, options.nodata))
        << "trial " << trial;
  }
}

TEST(Bound, HoldsAcrossBlocksForEveryKindOfCorrection) {
  for (const auto& shape : std::vector<std::vector<std::size_t>>{{300001}, {521, 599}}) {
    for (const double noise : {0.0, 0.012, 0.3}) {
      const Array array = noisy_ridge(shape, noise);
      EXPECT_TRUE(restores(array, compress(array.view(), within(0.004, Effort::fast)), 0.004));
    }
  }
}

TEST(Bound, SmoothDoublesReachBoundsBelowFloatPrecisionThroughTheSpline) {
  const Array array = sampled(Dtype::f64, {150, 170}, [](double x, double y, double) {
    return std::sin(x / 40) * std::cos(y / 55);
  });
  const Bytes file = compress(array.view(), within(1e-9));
  EXPECT_TRUE(restores(array, file, 1e-9));
  EXPECT_GT(info(file).spline_bytes, info(file).correction_bytes);
  EXPECT_LT(file.size(), array.data.size() / 100);
}

TEST(Bound, RelativeErrorIsAShareOfTheFiniteRange) {
  const Array array = sampled(Dtype::f64, {40, 50}, [](double x, double y, double) {
    return x == 3 ? HUGE_VAL : x == 4 ? -9999 : x + y;
  });
  const Bytes file =
      compress(array.view(), {.target = Target::rel_error, .value = 0.25, .nodata = -9999});
  EXPECT_EQ(info(file).max_error, 0.25 * (49 + 39));
  EXPECT_TRUE(restores(array, file, 22, -9999));
}

TEST(Bound, PsnrIsMetAndExceededByAtMostAFifthOfADecibel) {
  for (const Dtype dtype : {Dtype::u8, Dtype::i16, Dtype::f32, Dtype::f64}) {
    for (const auto& shape :
         std::vector<std::vector<std::size_t>>{{5000}, {70, 90}, {2, 12, 17, 19}}) {
      const Array array = noisy_ridge(shape, 0.3, dtype);
      const auto a = doubles(array);
      const double peak = dtype == Dtype::u8 ? 255 : std::ranges::max(a) - std::ranges::min(a);
      for (const double wanted : {35.0, 44.0, is_float(dtype) ? 110.0 : 50.0}) {
        const Bytes file = compress(array.view(), {.target = Target::psnr, .value = wanted});
        const auto b = doubles(decompress(file));
        double squares = 0;
        for (std::size_t i = 0; i < a.size(); ++i) squares += (a[i] - b[i]) * (a[i] - b[i]);
        const double reached =
            10 * std::log10(peak * peak * static_cast<double>(a.size()) / squares);
        EXPECT_GE(reached, wanted);
        // Whole numbers may be cheaper to keep exactly.
        if (squares == 0) {
          EXPECT_LE(file.size(), compress(array.view()).size() + 16);
        } else {
          EXPECT_LE(reached, wanted + 0.2);
        }
        EXPECT_TRUE(restores(array, file, info(file).max_error));
      }
    }
  }
}

TEST(Bound, PsnrIsMetOnAwkwardArrays) {
  std::mt19937_64 random(2);
  for (int trial = 0; trial < 200; ++trial) {
    Array array =
        patterned(kTypes[random() % kTypes.size()], {1 + random() % 9, 1 + random() % 30},
                  static_cast<Pattern>(random() % static_cast<int>(Pattern::count)), random);
    add_specials(array, trial % 3 == 0 ? 0.3 : 0, random);
    const double wanted = std::array{0.0, 20.0, 60.0, 200.0, 1000.0, HUGE_VAL}[random() % 6];
    const Bytes file =
        compress(array.view(), {.target = Target::psnr, .value = wanted, .threads = 1});
    ASSERT_TRUE(restores(array, file, info(file).max_error)) << "trial " << trial;
    const auto a = doubles(array);
    const auto b = doubles(decompress(file));
    long double squares = 0, count = 0, least = HUGE_VAL, greatest = -HUGE_VAL;
    for (std::size_t i = 0; i < a.size(); ++i) {
      if (!std::isfinite(a[i])) continue;
      const long double value = a[i];
      squares += (value - b[i]) * (value - b[i]);
      count += 1;
      least = std::min(least, value);
      greatest = std::max(greatest, value);
    }
    const long double peak = array.dtype == Dtype::u8 ? 255 : greatest - least;
    ASSERT_TRUE(squares == 0 || 10 * std::log10(peak * peak * count / squares) >= wanted)
        << "trial " << trial;
  }
}

TEST(Bound, EmptyArraysAndScalarsComeBack) {
  for (const auto& shape : std::vector<std::vector<std::size_t>>{{}, {0}, {4, 0, 3}}) {
    const Array array = make_array(Dtype::f32, shape);
    EXPECT_TRUE(restores(array, compress(array.view(), within(1)), 1));
  }
}

TEST(Bound, ManyChannelsComeBack) {
  for (const std::size_t channels : {2, 8, 9, 70}) {
    Array array = noisy_ridge({300, channels}, 0.05);
    array.channels = true;
    EXPECT_TRUE(restores(array, compress(array.view(), within(0.1)), 0.1));
  }
}

TEST(Bound, TheCallersRoundingModeChangesNothingAndIsKept) {
  const Array array = noisy_ridge({60, 70}, 0.02);
  const Bytes file = compress(array.view(), within(0.01));
  const Array decoded = decompress(file);
  std::fesetround(FE_UPWARD);
  const Bytes again = compress(array.view(), within(0.01));
  const Array decoded_again = decompress(file);
  const int mode = std::fegetround();
  std::fesetround(FE_TONEAREST);
  EXPECT_EQ(mode, FE_UPWARD);
  EXPECT_EQ(again, file);
  EXPECT_EQ(decoded_again.data, decoded.data);
}

TEST(Bound, NegativeAndNanBoundsAreUsageErrors) {
  const Array array = noisy_ridge({10}, 0);
  for (const double bound : {-1.0, static_cast<double>(NAN)}) {
    EXPECT_TRUE(fails(Status::invalid_argument, "not negative",
                      [&] { compress(array.view(), within(bound)); }));
  }
  EXPECT_TRUE(
      fails(Status::invalid_argument, "degree", [&] { compress(array.view(), {.degree = 6}); }));
}

}  // namespace
}  // namespace thb::test
