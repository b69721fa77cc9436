#include "render/resample.hpp"

#include <algorithm>

#include "render/grid.hpp"
#include "render/low_pass.hpp"
#include "support/samples.hpp"

namespace thb::test {
namespace {

using render::resample;

TEST(Resample, GrowingGivesTheValuesOfTheSpline) {
  const Array array = sampled(Dtype::f64, {130, 150}, ridge);
  for (const Bytes& file :
       {compress(array.view(), {.target = Target::max_error, .value = 0.01, .degree = 3}),
        fit(array.view(), {.max_error = 0.01}).save()}) {
    const Array grown = resample(file, {.shape = {19, 41}, .region = {{60, 70}, {100, 111}}});
    const std::vector<std::vector<double>> positions = {render::spaced({100, 110}, 41),
                                                        render::spaced({60, 69}, 19)};
    EXPECT_LT(largest_difference(doubles(grown), render::values_at(Spline::load(file),
                                                                   render::lattice(positions), 1)),
              1e-12);
  }
}

TEST(Resample, APlaneStaysAPlaneAtAnySize) {
  const auto plane = [](double x, double y, double z) { return 3 * x - 2 * y + z; };
  const Bytes file = compress(sampled(Dtype::f64, {11, 21, 31}, plane).view());
  for (const auto& shape :
       {std::vector<std::size_t>{3, 8, 30}, {2, 2, 2}, {25, 5, 31}, {11, 41, 7}}) {
    const auto scaled = [&](double x, double y, double z) {
      return plane(x * 30 / (shape[2] - 1), y * 20 / (shape[1] - 1), z * 10 / (shape[0] - 1));
    };
    EXPECT_LT(largest_difference(doubles(resample(file, {.shape = shape})),
                                 doubles(sampled(Dtype::f64, shape, scaled))),
              1e-10);
  }
  EXPECT_NEAR(doubles(resample(file, {.shape = {1, 1, 1}}))[0], plane(15, 10, 5), 1e-10);
}

TEST(Resample, ShrinkingKeepsSlowWavesAndRemovesThoseThatWouldAlias) {
  const auto wave = [](double period, std::size_t count) {
    return sampled(Dtype::f64, {count},
                   [&](double x, double, double) { return std::cos(2 * M_PI * x / period); });
  };
  const auto shrunk = [&](double period) {
    return doubles(resample(compress(wave(period, 1001).view()), {.shape = {101}}));
  };
  const auto kept = shrunk(250), expected = doubles(wave(25, 101));
  for (int i = 0; i <= 100; ++i)
    EXPECT_NEAR(kept[i], expected[i], i < 3 || i > 97 ? 0.02 : 0.01) << i;
  for (const double period : {2.0, 2.5, 5.0, 10.0}) {
    EXPECT_LT(largest_difference(shrunk(period), std::vector<double>(101)), 0.02) << period;
  }
}

TEST(Resample, AFilterThatEndsJustPastTheLastSampleStillAddsUpToOne) {
  const std::vector<double> ends = {-1e-13, 100 + 1e-13};
  EXPECT_LT(largest_difference(
                render::LowPass(101, ends, 8).apply(std::vector<double>(101, 1), 1, 1), {1, 1}),
            1e-12);
  EXPECT_EQ(render::LowPass(101, ends, 8).taps()[1].first, 76);
}

TEST(Resample, AShrunkRegionEqualsThatPartOfTheShrunkWhole) {
  const Bytes file = compress(sampled(Dtype::f64, {401}, ridge).view());
  const auto whole = doubles(resample(file, {.shape = {101}}));
  EXPECT_LT(largest_difference(doubles(resample(file, {.shape = {11}, .region = {{20, 61}}})),
                               {&whole[5], &whole[16]}),
            1e-12);
}

TEST(Resample, ChannelsAndStackedVolumesStayApart) {
  Array stack = sampled(Dtype::u8, {2, 4 * 5 * 6, 3},
                        [](double c, double, double v) { return 100 * v + 10 * c; });
  stack.shape = {2, 4, 5, 6, 3}, stack.channels = true;
  for (const auto& shape : {std::vector<std::size_t>{2, 3, 4}, {2, 8, 1, 3}}) {
    const Array result = resample(compress(stack.view()), {.shape = shape});
    ASSERT_EQ(result.data.size(), 2 * 24 * 3);
    for (std::size_t i = 0; i < result.data.size(); ++i)
      ASSERT_EQ(result.data[i], 100 * (i / 72) + 10 * (i % 3));
  }
  EXPECT_TRUE(fails(Status::invalid_argument, "axis 0", [&] {
    resample(compress(stack.view()), {.shape = {3, 4, 5, 6}});
  }));
}

TEST(Resample, MissingDataStaysMissingAndDoesNotSpread) {
  const auto coast = [](double x, double, double) { return x < 40 ? -9999 : 7; };
  const Bytes file = compress(sampled(Dtype::i16, {9, 81}, coast).view(), {.nodata = -9999});
  const auto shrunk = doubles(resample(file, {.shape = {3, 11}}));
  for (std::size_t i = 0; i < shrunk.size(); ++i) EXPECT_EQ(shrunk[i], coast(i % 11 * 8, 0, 0));
  const auto grown = doubles(resample(file, {.shape = {17, 161}}));
  for (std::size_t i = 0; i < grown.size(); ++i) {
    if (i % 161 != 79) {
      ASSERT_EQ(grown[i], coast(i % 161 / 2.0, 0, 0)) << i;
    }
  }
}

TEST(Resample, AFillThatWasFoundIsMissingAndKeepsItsValue) {
  const auto coast = [](double x, double y, double) {
    return x < 40 ? 1e20F : x > 70 ? NAN : static_cast<float>(7 + y / 8);
  };
  const Bytes file = compress(sampled(Dtype::f32, {9, 81}, coast).view(),
                              {.target = Target::rel_error, .value = 1e-4});
  ASSERT_EQ(info(file).fills.size(), 1);
  for (const std::size_t width : {11, 241}) {
    const Array expected = sampled(Dtype::f32, {9, width}, [&](double x, double y, double) {
      return coast(std::round(x * 80 / (width - 1)), y, 0);
    });
    for (const bool smooth : {false, true}) {
      EXPECT_LT(largest_difference(doubles(resample(file, {.shape = {9, width}, .smooth = smooth})),
                                   doubles(expected)),
                0.01);
    }
  }
}

double psnr_of(const Array& picture, const Array& reference) {
  const std::vector<double> a = doubles(picture), b = doubles(reference);
  double squares = 0;
  for (std::size_t i = 0; i < a.size(); ++i) squares += (a[i] - b[i]) * (a[i] - b[i]);
  const auto [lo, hi] = std::ranges::minmax(b);
  return 10 * std::log10((hi - lo) * (hi - lo) * a.size() / squares);
}

TEST(Resample, APreviewScores35DecibelsWhateverTheFileStores) {
  const auto texture = [](double x, double y, double) {
    return 128 + 50 * std::sin(x * x / 200) * std::cos(y * y / 150) +
           30 * std::fmod(x * y * 0.618, 1.0) + 20 * (x > y);
  };
  for (const Dtype dtype : {Dtype::u8, Dtype::f32}) {
    for (const auto& [bound, effort] : {std::pair{0.0, Effort::normal},
                                        {2, Effort::normal},
                                        {8, Effort::normal},
                                        {30, Effort::normal},
                                        {2, Effort::fast},
                                        {30, Effort::fast}}) {
      const Bytes file = compress(sampled(dtype, {120, 150}, texture).view(),
                                  {.target = Target::max_error, .value = bound, .effort = effort});
      for (render::ResampleOptions options : std::vector<render::ResampleOptions>{
               {{60, 75}}, {{9, 11}}, {{120, 20}}, {{40, 40}, {{100, 110}, {130, 150}}}}) {
        const Array reference = resample(file, options);
        options.smooth = true;
        EXPECT_GE(psnr_of(resample(file, options), reference), 35)
            << bound << ' ' << options.shape[0];
      }
    }
  }
}

TEST(Resample, AFieldThatItsSplineCarriesIsPreviewedWithoutItsSamples) {
  const auto waves = [](double x, double y, double) {
    return std::sin(x / 9 + 1) * std::cos(y / 14) + std::sin(x / 50);
  };
  const Bytes file = compress(sampled(Dtype::f32, {600, 700}, waves).view(),
                              {.target = Target::max_error, .value = 0.01});
  // The samples would take more than this limit.
  render::ResampleOptions options = {.shape = {60, 70}, .max_bytes = 1 << 20, .smooth = true};
  EXPECT_GE(psnr_of(resample(file, options), resample(file, {.shape = options.shape})), 50);
  options.smooth = false;
  EXPECT_TRUE(fails(Status::limit_exceeded, "limit", [&] { resample(file, options); }));
}

TEST(Resample, OvershootIsClampedToTheType) {
  const Array step =
      sampled(Dtype::u8, {40}, [](double x, double, double) { return x < 20 ? 0 : 255; });
  const Bytes grown = resample(compress(step.view(), {.degree = 3}), {.shape = {400}}).data;
  EXPECT_LT(*std::max_element(&grown[0], &grown[195]), 20);
  EXPECT_GT(*std::min_element(&grown[205], &grown[399]), 235);
}

TEST(Resample, AFittedFunctionBecomesItsValuesOnARegionOfItsDomain) {
  const std::vector<Interval> domain = {{-1, 1}, {0, 4}};
  const auto function = [](std::span<const double> p) { return std::sin(3 * p[0]) + p[1]; };
  const Bytes file = fit(function, domain, {.max_error = 1e-6}).save();
  const Array grid = resample(file, {.shape = {4, 5}, .region = {{2.5, HUGE_VAL}}});
  const Array expected = sampled(Dtype::f64, {4, 5}, [](double x, double y, double) {
    return std::sin(3 * (x / 2 - 1)) + 2.5 + y / 2;
  });
  EXPECT_LT(largest_difference(doubles(grid), doubles(expected)), 1e-6);
}

TEST(Resample, WrongShapesAndRegionsAreRefused) {
  const Bytes file = compress(sampled(Dtype::f32, {8, 8}, ridge).view());
  EXPECT_TRUE(
      fails(Status::invalid_argument, "2 dimensions", [&] { resample(file, {.shape = {4}}); }));
  EXPECT_TRUE(fails(Status::invalid_argument, "empty", [&] { resample(file, {.shape = {4, 0}}); }));
  EXPECT_TRUE(fails(Status::invalid_argument, "leaves 0:8", [&] {
    resample(file, {{4, 4}, {{0, 9}}});
  }));
  EXPECT_TRUE(fails(Status::invalid_argument, "whole samples", [&] {
    resample(file, {{4, 4}, {{0.5, 4}}});
  }));
  EXPECT_TRUE(fails(Status::limit_exceeded, "limit", [&] {
    resample(file, {.shape = {500000, 500000}});
  }));
}

}  // namespace
}  // namespace thb::test
