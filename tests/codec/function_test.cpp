// Compressed and fitted grids as functions.
#include <thb/space.hpp>

#include "codec/round_trip.hpp"

namespace thb::test {
namespace {

using Shape = std::vector<std::size_t>;

std::vector<double> random_points(const Spline& spline, std::size_t count) {
  std::mt19937_64 random(8);
  std::vector<double> points;
  for (std::size_t i = 0; i < count; ++i) {
    for (const Interval range : spline.domain())
      points.push_back(i < 2 ? range.hi * static_cast<double>(i) : range.hi * uniform(random));
  }
  return points;
}

/// The values, and then the gradients.
std::vector<double> at(const Spline& spline, const std::vector<double>& points) {
  const std::size_t count = points.size() / spline.dimensions() * spline.channels();
  std::vector<double> all(count * (1 + spline.dimensions()));
  spline.evaluate(points, std::span(all).first(count), std::span(all).subspan(count));
  return all;
}

std::vector<double> at_samples(const Spline& spline, const Shape& shape) {
  std::vector<double> points;
  for (std::size_t i = 0; i < sample_count(shape); ++i) {
    for (std::size_t a = shape.size(), rest = i; a-- > 0; rest /= shape[a])
      points.push_back(static_cast<double>(rest % shape[a]));
  }
  std::vector<double> values(sample_count(shape) * spline.channels());
  spline.evaluate(points, values);
  return values;
}

double rms_difference(const std::vector<double>& a, const std::vector<double>& b) {
  double squares = 0;
  for (std::size_t i = 0; i < a.size(); ++i) squares += (a[i] - b[i]) * (a[i] - b[i]);
  return std::sqrt(squares / static_cast<double>(a.size()));
}

Array bump(const Shape& shape) {
  return sampled(Dtype::f32, shape, [](double x, double y, double z) {
    return 0.001 * (x - y) + std::exp(-(std::pow(x - 10, 2) + std::pow(y - 9, 2) + z * z) / 60);
  });
}

TEST(Function, EveryLossyFileHasASplineOfSeveralLevels) {
  for (const Shape& shape : {Shape{30000}, Shape{150, 160}, Shape{24, 30, 70}}) {
    const Array array = noisy_ridge(shape, 0.3);
    const Bytes file = compress(array.view(), within(0.01));
    const Info described = info(file);
    EXPECT_GE(described.levels.size(), 3);
    // Noise far above the bound leaves nearly all bytes to the predictor.
    const auto spline_bytes = static_cast<double>(described.spline_bytes + described.mesh_bytes);
    EXPECT_GT(spline_bytes, 0);
    EXPECT_LT(spline_bytes, 0.05 * static_cast<double>(file.size()));

    CompressOptions for_size = within(0.01);
    for_size.tune = Tune::size;
    EXPECT_LE(compress(array.view(), for_size).size(), file.size());
  }
}

TEST(Function, TheStoredSplineIsTheSameDecodedEvaluatedAndSaved) {
  for (const Shape& shape : {Shape{3000}, Shape{70, 130}, Shape{400, 12}, Shape{20, 24, 33}}) {
    for (const int degree : {1, 2, 3, 5}) {
      CompressOptions options = within(2e-3);
      options.degree = degree;
      options.target = Target::psnr;
      options.value = 60;
      const Array array = bump(shape);
      const Bytes file = compress(array.view(), options);
      const Spline stored = Spline::load(file, {.smooth = true});
      // Samples are clamped to their range and keep shared values, and the spline does neither.
      auto values = at_samples(stored, shape);
      const auto samples = doubles(array);
      const auto [least, greatest] = std::ranges::minmax(samples);
      const auto smooth = doubles(decompress(file, {.smooth = true}));
      for (std::size_t i = 0; i < values.size(); ++i)
        values[i] = smooth[i] == samples[i] ? samples[i] : std::clamp(values[i], least, greatest);
      EXPECT_LT(largest_difference(values, smooth), 1e-5);

      const auto points = random_points(stored, 300);
      const Spline saved = Spline::load(stored.save());
      EXPECT_LT(largest_difference(at(saved, points), at(stored, points)), 1e-4)
          << shape[0] << ", degree " << degree;
      const Spline rebuilt = Space(stored).with_coefficients(coefficients(stored));
      EXPECT_LT(largest_difference(at(rebuilt, points), at(stored, points)), 1e-4);
    }
  }
}

TEST(Function, TheStoredSplineOfALocalFeatureIsCompact) {
  const Spline stored =
      Spline::load(compress(bump({300, 400}).view(), within(1e-3)), {.smooth = true});
  EXPECT_LT(stored.dofs(), 300 * 400 / 40);
}

TEST(Function, InfoEstimatesTheErrorThatEachLevelLeaves) {
  const Array array = noisy_ridge({150, 160}, 0.1);
  const Bytes file = compress(array.view(), within(0.01));
  const Info described = info(file);
  for (int levels = 1; levels <= std::ssize(described.levels); ++levels) {
    const double error = rms_difference(
        doubles(array),
        at_samples(Spline::load(file, {.smooth = true, .levels = levels}), array.shape));
    EXPECT_NEAR(described.levels[levels - 1].rms_error.value_or(0), error, 0.3 * error) << levels;
  }
}

TEST(Function, TilesGiveTheValuesOfTheWholeSplineAndNeedLittleMemory) {
  const Array array = sampled(Dtype::f32, {1500, 1450}, [](double x, double y, double) {
    return x == 700 && y == 513 ? NAN : std::sin(x / 40) * std::cos(y / 55);
  });
  const Bytes file = compress(array.view(), within(1e-3, Effort::fast));
  const std::vector<double> points = {0, 0, 1449, 1499, 255.9, 256, 256, 1023.5, 1100.25, 40};
  const Spline tiled = Spline::load(file, {.max_bytes = 5 << 20});
  EXPECT_EQ(tiled.dofs(), 1500 * 1450);
  EXPECT_TRUE(std::isnan(at(tiled, {700.2, 512.9})[0]));

  // The same function from a corner of the samples, and from their opposite corner.
  for (std::size_t i = 0; i < points.size(); i += 2) {
    const auto around = [&](double position, std::size_t length) {
      const auto middle = static_cast<std::size_t>(position);
      return Range{middle - std::min<std::size_t>(middle, 60), std::min(middle + 60, length)};
    };
    const std::vector region = {around(points[i + 1], 1500), around(points[i], 1450)};
    const Spline near = Spline::load(compress(decompress(file, {.region = region}).view()));
    ASSERT_EQ(info(file).degree, std::vector({3, 3}));
    EXPECT_LT(largest_difference(at(tiled, {points[i], points[i + 1]}),
                                 at(near, {points[i] - static_cast<double>(region[1].begin),
                                           points[i + 1] - static_cast<double>(region[0].begin)})),
              1e-12);
  }
  const Spline smooth = Spline::load(file, {.max_bytes = 5 << 20, .smooth = true});
  EXPECT_LT(largest_difference(at(smooth, points), at(tiled, points)), 4e-3);
  EXPECT_TRUE(std::isnan(at(smooth, {700.2, 512.9})[0]));
}

TEST(Function, AFittedGridKeepsItsBoundInAFileNearThatOfCompress) {
  for (const Shape& shape : {Shape{4000}, Shape{90, 110}, Shape{18, 20, 30}}) {
    for (const double bound : {0.01, 0.1}) {
      const Array array = noisy_ridge(shape, 0.05);
      const Spline spline = fit(array.view(), {.max_error = bound});
      const Bytes file = spline.save();
      EXPECT_LE(largest_difference(doubles(decompress(file)), doubles(array)), bound);
      EXPECT_EQ(at_samples(Spline::load(file), shape), at_samples(spline, shape));
      EXPECT_LT(file.size(), 2 * compress(array.view(), within(bound)).size() + 100)
          << shape[0] << " " << bound;
    }
  }
}

}  // namespace
}  // namespace thb::test
