// What a user means by a bound: ranges, shared and kept values, fills, and wide types.
#include <thb/nodata.hpp>

#include "codec/round_trip.hpp"

namespace thb::test {
namespace {

template <class T>
Array array_of(Dtype dtype, const std::vector<T>& values) {
  Array array = make_array(dtype, {values.size()});
  std::memcpy(array.data.data(), values.data(), array.data.size());
  return array;
}

template <class T>
std::vector<T> values_of(const Array& array) {
  std::vector<T> values(array.data.size() / sizeof(T));
  std::memcpy(values.data(), array.data.data(), array.data.size());
  return values;
}

Array round_trip(const Array& array, const CompressOptions& options) {
  return decompress(compress(array.view(), options));
}

/// Of any size that the type has, with both signs, zeros and the extremes.
Array wild_samples(Dtype dtype, std::mt19937_64& random) {
  return with_type(dtype, [&]<class T>(T) {
    const double top = std::min<double>(static_cast<double>(std::numeric_limits<T>::max()),
                                        is_float(dtype) ? HUGE_VAL : 0x1p52);
    const double bottom = std::max<double>(std::numeric_limits<T>::lowest(), -top);
    const double scale =
        std::exp2(is_float(dtype) ? 50 * uniform(random) - 25 : uniform(random) * std::log2(top));
    const double decades = random() % 2 == 0 ? 0 : 12;
    return sampled(dtype, {19, 23}, [&](double x, double y, double) {
      const double u = uniform(random);
      const double value =
          scale * (ridge(2 * x, 2 * y, 0) + u / 8) * std::exp2(decades * std::sin(x / 5));
      return u < 0.02 ? 0 : u < 0.025 && decades > 0 ? top : std::clamp(value, bottom, top);
    });
  });
}

TEST(Values, EachChannelKeepsItsOwnRangeAndBound) {
  std::mt19937_64 random(1);
  for (const std::size_t channels : {3, 12}) {
    const Array array =
        with_channels(sampled(Dtype::f32, {30, 40, channels}, [&](double c, double x, double y) {
          return 3 * c + ridge(x, y, 0) + 0.2 * uniform(random);
        }));
    for (const bool by_channel : {false, true}) {
      CompressOptions options = within(0.3);
      for (std::size_t c = 0; c < channels && by_channel; ++c)
        options.channel_errors.push_back(0.1 * static_cast<double>(c));
      const Bytes file = compress(array.view(), options);
      EXPECT_EQ(info(file).channel_errors, options.channel_errors);
      for (std::size_t c = 0; c < channels; ++c) {
        const std::vector<Range> region = {{0, 30}, {0, 40}, {c, c + 1}};
        const auto wanted = doubles(cut_out(array, region));
        const auto got = doubles(decompress(file, {region}));
        const double bound = by_channel ? options.channel_errors[c] : 0.3;
        EXPECT_LE(largest_difference(wanted, got), bound);
        EXPECT_GE(largest_difference(wanted, got), bound / 4);
        EXPECT_GE(std::ranges::min(got), std::ranges::min(wanted));
        EXPECT_LE(std::ranges::max(got), std::ranges::max(wanted));
      }
    }
  }
}

TEST(Values, SharedEndsOfFloatsComeBackWhetherTheRestGlidesOrJumpsThere) {
  for (const Dtype dtype : {Dtype::f32, Dtype::f64, Dtype::f16}) {
    for (const double jump : {0.0, 3.0}) {
      const Array array = sampled(dtype, {60, 70}, [&](double x, double y, double) {
        const double value = std::clamp(std::sin(x / 21) * std::cos(y / 17), -0.3, 0.6);
        return value == -0.3 ? value - jump : value;
      });
      const auto wanted = doubles(array);
      const auto [least, greatest] = std::ranges::minmax(wanted);
      for (const double bound : {1e-7, 0.002, 0.05, 0.5, 20.0}) {
        const Bytes file = compress(array.view(), within(bound));
        EXPECT_TRUE(restores(array, file, bound));
        const auto got = doubles(decompress(file));
        for (std::size_t i = 0; i < got.size(); ++i) {
          if (wanted[i] != least && wanted[i] != greatest) continue;
          ASSERT_EQ(got[i], wanted[i]) << name_of(dtype) << " " << jump << " " << bound;
        }
      }
    }
  }
}

TEST(Values, KeptValuesComeBackAndNoOtherSampleTakesThem) {
  const Array array = noisy_ridge({50, 60}, 0.3, Dtype::i16);
  const auto wanted = doubles(array);
  for (const Target target : {Target::max_error, Target::psnr, Target::pointwise_error}) {
    for (const bool rewritable : {false, target != Target::psnr}) {
      const auto got = doubles(round_trip(array, {.target = target,
                                                  .value = target == Target::psnr        ? 30
                                                           : target == Target::max_error ? 2
                                                                                         : 0.1,
                                                  .nodata = 80,
                                                  .keep = {60, 77, 0.5},
                                                  .rewritable = rewritable}));
      EXPECT_NE(got, wanted);
      for (const double value : {60, 77, 80}) {
        EXPECT_GT(std::ranges::count(wanted, value), 0);
        for (std::size_t i = 0; i < got.size(); ++i) ASSERT_EQ(got[i] == value, wanted[i] == value);
      }
    }
  }
}

TEST(Values, APointwiseBoundHoldsForEachSampleAndKeepsSignsAndZeros) {
  std::mt19937_64 random(2);
  for (int trial = 0; trial < 220; ++trial) {
    const Array array = wild_samples(kTypes[trial % kTypes.size()], random);
    const double share = std::array{0.0, 1e-15, 1e-9, 3e-7, 1e-3, 0.02, 0.3, 5.0}[random() % 8];
    const Bytes file =
        compress(array.view(),
                 {.target = Target::pointwise_error, .value = share, .rewritable = trial % 3 == 0});
    ASSERT_TRUE(restores(array, file, info(file).max_error)) << "trial " << trial;
    const auto wanted = doubles(array);
    const auto got = doubles(decompress(file));
    for (std::size_t i = 0; i < got.size(); ++i) {
      const long double value = wanted[i];
      ASSERT_LE(std::abs(got[i] - value), share * std::abs(value)) << "trial " << trial;
      ASSERT_TRUE((got[i] > 0) == (value > 0) && (got[i] < 0) == (value < 0)) << "trial " << trial;
    }
  }
}

TEST(Values, RewrittenSamplesStayWithinTheBoundEvenBesideNewOnes) {
  std::mt19937_64 random(3);
  for (int trial = 0; trial < 220; ++trial) {
    const Dtype dtype = kTypes[trial % kTypes.size()];
    const Array array = wild_samples(dtype, random);
    const auto values = doubles(array);
    const bool pointwise = trial % 4 == 0;
    // From far below the spacing of a typical sample to above its size.
    const double share = std::exp2(2 - uniform(random) * (dtype == Dtype::f64 ? 58 : 28));
    CompressOptions options = {.target = pointwise ? Target::pointwise_error : Target::max_error,
                               .value = pointwise ? share : share * std::abs(values[100]),
                               .threads = 1,
                               .rewritable = true};
    if (trial % 5 == 0) options.nodata = 0;
    const Bytes file = compress(array.view(), options);
    ASSERT_TRUE(
        restores(array, file, pointwise ? info(file).max_error : options.value, options.nodata))
        << "trial " << trial;
    const Array first = decompress(file);
    Array mixed = wild_samples(dtype, random);
    const auto kept = static_cast<std::ptrdiff_t>(size_of(dtype) * 200);
    std::copy_n(first.data.begin(), kept, mixed.data.begin());
    // Samples at the ends of the first range may move once more, but not beyond the bound.
    const Array second = round_trip(mixed, options);
    const auto rewritten = doubles(second), third = doubles(round_trip(second, options));
    for (std::size_t i = 0; i < 200; ++i) {
      const double bound = options.value * (pointwise ? std::abs(values[i]) : 1);
      if (!std::isfinite(values[i])) continue;
      ASSERT_LE(std::max(std::abs(rewritten[i] - values[i]), std::abs(third[i] - values[i])), bound)
          << "trial " << trial << ", sample " << i;
    }
  }
}

TEST(Values, ARewritableFileKeepsFillsAndCostsLittleMore) {
  std::mt19937_64 random(4);
  const Array array = sampled(Dtype::f32, {80, 90}, [&](double x, double y, double) {
    return x < 9 ? -9999 : y < 5 ? 9.96921e36 : 280 + ridge(x, y, 0) + 0.2 * uniform(random);
  });
  CompressOptions options = within(0.013);
  const std::size_t plain = compress(array.view(), options).size();
  options.rewritable = true;
  const Bytes file = compress(array.view(), options);
  EXPECT_TRUE(restores(array, file, 0.013, -9999));
  EXPECT_LT(file.size(), 1.1 * static_cast<double>(plain));
}

TEST(Values, OptionsThatContradictEachOtherAreUsageErrors) {
  const Array array = with_channels(noisy_ridge({10, 3}, 0));
  const auto refused = [&](std::string_view words, const CompressOptions& options) {
    return fails(Status::invalid_argument, words, [&] { compress(array.view(), options); });
  };
  EXPECT_TRUE(
      refused("rewritable", {.target = Target::rel_error, .value = 0.1, .rewritable = true}));
  EXPECT_TRUE(refused("each channel", {.target = Target::max_error, .channel_errors = {1, 2}}));
  EXPECT_TRUE(
      refused("not negative", {.target = Target::max_error, .channel_errors = {1, NAN, 1}}));
  EXPECT_TRUE(refused("by channel", {.target = Target::psnr, .channel_errors = {1, 2, 3}}));
}

TEST(Values, UndeclaredFillsStayOutOfTheRangeButDeepValuesDoNot) {
  const auto holed = [](double fill, double slope) {
    return sampled(Dtype::f32, {30, 41},
                   [=](double x, double y, double) { return y < 3 ? fill : slope * x; });
  };
  for (const float fill : {9.96921e36F, 1e20F, -9999.0F, -999.9F, -1e34F, -7777.0F}) {
    const Bytes file =
        compress(holed(fill, 1).view(), {.target = Target::rel_error, .value = 0.25});
    EXPECT_EQ(info(file).max_error, 10);
    EXPECT_EQ(info(file).fills, std::vector<double>{fill});
    EXPECT_TRUE(restores(holed(fill, 1), file, 10, fill));
    EXPECT_LT(
        info(compress(holed(fill, 1).view(), {.target = Target::psnr, .value = 40})).max_error, 4);
  }
  const Info sea =
      info(compress(holed(-9999, -240).view(), {.target = Target::rel_error, .value = 0.25}));
  EXPECT_EQ(sea.max_error, 9999 / 4.0);
  EXPECT_TRUE(sea.fills.empty());
}

TEST(Values, TheErrorReachedIsTheOneMeasuredHoweverWideTheBound) {
  const Array array = noisy_ridge({40, 50}, 0.2);
  for (const double bound : {0.01, 1e30}) {
    const Bytes file = compress(array.view(), within(bound));
    const double measured = largest_difference(doubles(array), doubles(decompress(file)));
    EXPECT_NEAR(info(file).reached_error, measured, 2e-6 * measured);
  }
}

TEST(Values, NoDataMatchesAsInGdal) {
  constexpr double kLowest = std::numeric_limits<float>::lowest();
  EXPECT_TRUE(NoData::of(-3.40282e38, Dtype::f32).marks(kLowest));
  EXPECT_TRUE(NoData::of(kLowest, Dtype::f32).marks(-3.40282e38F));
  EXPECT_TRUE(NoData::of(-9999.9, Dtype::f64).marks(-9999.9F));
  EXPECT_FALSE(NoData::of(-9999.9, Dtype::f32).marks(-9999.89F));
  EXPECT_FALSE(NoData::of(0, Dtype::f32).marks(1e-40));
  EXPECT_FALSE(NoData::of(2e9, Dtype::i32).marks(2e9 + 1));
  EXPECT_TRUE(NoData::of(-1, Dtype::u8).empty());
}

TEST(Values, ABoundedFileExceedsTheLosslessOneOnlyByTheBoundItself) {
  constexpr std::size_t kBoundBytes = 4;
  std::mt19937_64 random(5);
  std::vector<double> tile(331);
  for (double& value : tile) value = 100 * uniform(random);
  const std::vector<std::function<double(double, double, double)>> patterns = {
      [](double x, double y, double) { return x + 2 * y; },
      [](double x, double y, double) {
        return std::fmod(37 * std::floor(x / 13) + 59 * std::floor(y / 9), 101);
      },
      [&](double x, double y, double) {
        return tile[static_cast<std::size_t>(x + 90 * y) % tile.size()];
      },
      [&](double, double, double) { return tile[random() % 20]; },
      [&](double, double, double) { return random() % 50 == 0 ? 100 * uniform(random) : 50; },
      [&](double x, double y, double) {
        return std::round(8 * ridge(x, y, 0) + uniform(random)) * 2.5;
      }};
  for (std::size_t i = 0; i < patterns.size(); ++i) {
    for (const Dtype dtype : {Dtype::i16, Dtype::f32}) {
      const Array array = sampled(dtype, {70, 90}, patterns[i]);
      const std::size_t lossless = compress(array.view()).size();
      for (const double bound : {1e-5, 0.01, 1.0, 4.0})
        EXPECT_LE(compress(array.view(), within(bound)).size(), lossless + kBoundBytes)
            << i << " " << name_of(dtype) << " " << bound;
    }
  }
}

template <class T>
void check_wide_integers(Dtype dtype) {
  using Limits = std::numeric_limits<T>;
  std::mt19937_64 random(6);
  const std::vector<std::function<T(T)>> patterns = {
      [&](T) { return static_cast<T>(random()); },
      [&](T i) { return Limits::max() - i * i - static_cast<T>(random() % 9); },
      [&](T i) { return i % 7 == 0    ? Limits::min() + 2
                        : i % 11 == 0 ? Limits::max()
                                      : i; },
      [&](T i) { return 1700000000000000001 + i * 1000000007 + static_cast<T>(random() % 1000); }};
  for (const auto& pattern : patterns) {
    std::vector<T> wanted(700);
    for (std::size_t i = 0; i < wanted.size(); ++i) wanted[i] = pattern(static_cast<T>(i));
    for (const double bound : {0.0, 1.0, 1000.0, 1e17}) {
      const auto got = values_of<T>(round_trip(array_of(dtype, wanted), within(bound)));
      for (std::size_t i = 0; i < got.size(); ++i)
        ASSERT_LE(std::max(got[i], wanted[i]) - std::min(got[i], wanted[i]), static_cast<T>(bound));
      EXPECT_GE(std::ranges::min(got), std::ranges::min(wanted));
      EXPECT_LE(std::ranges::max(got), std::ranges::max(wanted));
    }
  }
}

TEST(Values, IntegersOf64BitsKeepTheirBoundOverTheirWholeRange) {
  check_wide_integers<std::int64_t>(Dtype::i64);
  check_wide_integers<std::uint64_t>(Dtype::u64);
}

TEST(Values, EveryHalfConvertsBothWaysAndComesBack) {
  EXPECT_EQ(Half(1.0).bits, 0x3c00);
  EXPECT_EQ(Half(1 + 0x1p-11).bits, 0x3c00);
  EXPECT_EQ(Half(1 + 0x3p-11).bits, 0x3c02);
  EXPECT_EQ(Half(-0x1p-24).bits, 0x8001);
  EXPECT_EQ(Half(65520).bits, 0x7c00);
  std::vector<std::uint16_t> all(1 << 16);
  for (std::size_t i = 0; i < all.size(); ++i) {
    const float value = std::bit_cast<Half>(all[i] = static_cast<std::uint16_t>(i));
    ASSERT_TRUE(std::isnan(value) ? (i & 0x7fff) > 0x7c00 : Half(value).bits == i) << i;
  }
  EXPECT_EQ(values_of<std::uint16_t>(round_trip(array_of(Dtype::f16, all), {})), all);
}

TEST(Values, BooleansIgnoreAnyBound) {
  const Array array = sampled(Dtype::boolean, {40, 50},
                              [](double x, double y, double) { return ridge(x, y, 0) > 0; });
  EXPECT_EQ(round_trip(array, within(5)).data, array.data);
}

}  // namespace
}  // namespace thb::test
