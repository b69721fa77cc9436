// Integrals, against formulas and against quadrature of Spline::evaluate.
#include <thb/grid.hpp>
#include <thb/integrate.hpp>
#include <thb/space.hpp>

#include <numbers>

#include "support/samples.hpp"

namespace thb::test {
namespace {

// Three Gauss points between the multiples of 1/2, where a grid has its knots and its holes end.
Integral by_quadrature(const Spline& spline, const IntegrateOptions& options, std::size_t channel) {
  std::vector<double> points, weights = {1};
  for (std::size_t a = 0; a < options.box.size(); ++a) {
    const Interval box = options.box[a];
    std::vector<double> more_points, more_weights;
    const auto add = [&](double x, double weight) {
      for (std::size_t i = 0; i < weights.size(); ++i) {
        more_points.insert(more_points.end(), points.data() + i * a, points.data() + (i + 1) * a);
        more_points.push_back(x);
        more_weights.push_back(weights[i] * weight);
      }
    };
    if (box.lo == box.hi) add(box.lo, 1);
    for (double lo = box.lo, hi; lo < box.hi; lo = hi) {
      hi = std::min(std::floor(2 * lo + 1) / 2, box.hi);
      for (const int side : {-1, 0, 1}) {
        const double x = std::lerp(lo, hi, 0.5 + side * std::sqrt(0.15));
        const bool weighed = a < options.weights.size() && options.weights[a].density;
        add(x,
            (hi - lo) * (side == 0 ? 8 : 5) / 18 * (weighed ? options.weights[a].density(x) : 1));
      }
    }
    points = more_points;
    weights = more_weights;
  }
  std::vector<double> values(weights.size() * spline.channels());
  spline.evaluate(points, values);
  Integral sum;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    const double value = values[i * spline.channels() + channel];
    if (std::isnan(value)) continue;
    sum.integral += weights[i] * value;
    sum.measure += weights[i];
  }
  return sum;
}

void expect_quadrature(const Spline& spline, const IntegrateOptions& options) {
  const std::vector<Integral> sums = integrate(spline, options);
  ASSERT_EQ(sums.size(), spline.channels());
  for (std::size_t c = 0; c < sums.size(); ++c) {
    const Integral expected = by_quadrature(spline, options, c);
    ASSERT_GT(expected.measure, 0);
    EXPECT_NEAR(sums[c].measure, expected.measure, 1e-11 * expected.measure);
    EXPECT_NEAR(sums[c].integral, expected.integral, 1e-10 * expected.measure);
    EXPECT_NEAR(sums[c].mean, expected.integral / expected.measure, 1e-10);
  }
}

double with_holes(double x, double y, double z) {
  const bool speck = std::fmod(7 * x + 3 * y + z, 23) == 0;
  return speck || std::hypot(x - 14, y - 9, z) < 5 ? NAN : ridge(x, y, z);
}

TEST(Integrate, GridsAgreeWithQuadratureOverTheirValidSamples) {
  const std::vector<std::vector<Interval>> boxes = {{{0, 39}, {0, 19}, {0, 3}},
                                                    {{3.3, 31.5}, {2.5, 9.1}, {0.2, 2.9}},
                                                    {{6.5, 6.5}, {0, 19}, {3, 3}},
                                                    {{0, 39}, {19, 19}, {1.2, 1.2}}};
  for (const auto& shape : {std::vector<std::size_t>{40}, {20, 40}, {4, 20, 40}}) {
    for (const int degree : {2, 3}) {
      const Array array =
          sampled(Dtype::f64, shape, degree == 2 || shape.size() < 3 ? with_holes : ridge);
      const Bytes file =
          compress(array.view(), {.target = Target::max_error, .value = 0.01, .degree = degree});
      for (const Spline& spline : {Spline::load(file), Spline::load(file, {.smooth = true}),
                                   fit(array.view(), {.max_error = 0.01, .degree = {degree}})}) {
        for (std::vector<Interval> box : boxes) {
          box.resize(shape.size());
          expect_quadrature(spline, {box});
        }
      }
    }
  }
}

TEST(Integrate, ALargeFileIsDecodedOnlyAroundTheBox) {
  Array array = make_array(Dtype::f32, {1100, 2000});
  auto* samples = reinterpret_cast<float*>(array.data.data());
  for (int y = 490; y < 530; ++y) {
    for (int x = 1010; x < 1050; ++x) samples[y * 2000 + x] = with_holes(x - 1010, y - 500, 0);
  }
  // The whole would take more than this limit.
  const Spline spline =
      Spline::load(compress(array.view(), {.effort = Effort::fast}), {.max_bytes = 8 << 20});
  const AxisWeight rising = {[](double x) { return x / 1000; }};
  expect_quadrature(spline, {{{1001.2, 1055}, {485, 533.3}}, {rising, rising}});
  expect_quadrature(spline, {{{1000, 1024}, {512, 512}}});
}

TEST(Integrate, EachChannelHasItsOwnHoles) {
  Array array = sampled(Dtype::f64, {20, 30, 2},
                        [](double c, double x, double y) { return with_holes(x + 9 * c, y, 0); });
  array.channels = true;
  expect_quadrature(interpolate(array.view()), {{{0, 29}, {0, 19}}});
}

TEST(Integrate, UnevenCoordinatesWeighTheirSteps) {
  const Spline spline = fit(sampled(Dtype::f64, {20, 40}, with_holes).view(), {.max_error = 0.05});
  AxisWeight steps = {[](double x) { return 1 + std::fmod(std::floor(x), 3); }};
  for (int i = 0; i < 40; ++i) steps.breaks.push_back(i);
  expect_quadrature(spline, {{{0.7, 39}, {0, 17.2}}, {steps, steps}});
}

// The sphere has the area 4 pi, and the mean of the squared sine of the latitude on it is 1/3.
TEST(Integrate, TheCosineOfTheLatitudeWeighsByArea) {
  using std::numbers::pi;
  const std::vector<Interval> globe = {{0, 2 * pi}, {-pi / 2, pi / 2}};
  const Spline spline =
      fit([](std::span<const double> p) { return std::pow(std::sin(p[1]), 2) + std::cos(p[0]); },
          globe, {.max_error = 1e-7, .degree = {5}});
  const Integral sum =
      integrate(spline, {.weights = {{}, {[](double y) { return std::cos(y); }}}})[0];
  EXPECT_NEAR(sum.measure, 4 * pi, 1e-12);
  EXPECT_NEAR(sum.mean, 1.0 / 3, 1e-7);
}

// Its finest level has 2^64 elements in all, so the cost can only follow the active ones.
TEST(Integrate, APolynomialIsExactOnADeepMesh) {
  std::vector<ElementBox> refined;
  refined.reserve(30);
  for (int level = 0; level < 30; ++level) refined.push_back({level, {0, 0}, {4, 4}});
  const Space space({{2, {0, 1, 2, 3, 4}}, {2, {0, 0.5, 1, 2, 3}}}, refined);
  const Spline spline = space.project([](std::span<const double> p) { return p[0] * p[0] * p[1]; },
                                      {.projection = Projection::wide});
  EXPECT_NEAR(integrate(spline)[0].integral, 64.0 / 3 * 4.5, 1e-10);
  EXPECT_NEAR(integrate(spline, {{{0, 3e-8}}})[0].measure, 9e-8, 1e-20);
}

TEST(Integrate, NothingValidGivesNoMean) {
  const Spline spline = interpolate(sampled(Dtype::f64, {20, 40}, with_holes).view());
  const Integral sum = integrate(spline, {{{13, 15}, {8, 10}}})[0];
  EXPECT_TRUE(sum.integral == 0 && sum.measure == 0 && std::isnan(sum.mean));
}

TEST(Integrate, WrongBoxesAndWeightsAreRefusedByTheirAxis) {
  const Spline spline = interpolate(sampled(Dtype::f64, {5, 9}, ridge).view());
  const auto refused = [&](const IntegrateOptions& options, std::string_view words) {
    return fails(Status::invalid_argument, words, [&] { integrate(spline, options); });
  };
  EXPECT_TRUE(refused({{{0, 8}, {0, 5}}}, "y from 0 to 5"));
  EXPECT_TRUE(refused({{{3, 2}}}, "x from 3 to 2"));
  EXPECT_TRUE(refused({{{0, NAN}}}, "x from 0"));
  EXPECT_TRUE(refused({{{0, 1}, {0, 1}, {0, 1}}}, "more axes"));
  EXPECT_TRUE(refused({.weights = {{}, {.breaks = {2, 1}}}}, "along y"));
  EXPECT_TRUE(refused({.weights = {{[](double) { return NAN; }}}}, "not finite"));
}

}  // namespace
}  // namespace thb::test
