#include <thb/samples.hpp>

#include <cstring>

#include "api/spline_impl.hpp"
#include "fit/grid_source.hpp"
#include "fit/interpolate.hpp"
#include "format/spline_body.hpp"
#include "format/spline_header.hpp"
#include "spline/fit_support.hpp"
#include "spline/grid/interpolant.hpp"
#include "spline/meshes.hpp"

namespace thb {
namespace {

using test::expect_error;
using test::values_at;
using Shape = std::vector<std::size_t>;

Array array_of(Dtype dtype, const Shape& shape, const std::vector<double>& values) {
  Array array = make_array(dtype, shape);
  with_type(dtype, [&](auto type) {
    for (std::size_t i = 0; i < values.size(); ++i) {
      const auto sample = static_cast<decltype(type)>(values[i]);
      std::memcpy(&array.data[i * sizeof sample], &sample, sizeof sample);
    }
  });
  return array;
}

std::vector<double> numbers_of(const Array& array) {
  std::vector<double> values(sample_count(array.shape));
  with_type(array.dtype, [&](auto sample) {
    for (std::size_t i = 0; i < values.size(); ++i) {
      std::memcpy(&sample, &array.data[i * sizeof sample], sizeof sample);
      values[i] = +sample;
    }
  });
  return values;
}

// The coordinates of every sample, x first.
std::vector<double> grid_points(const Shape& shape) {
  std::vector<double> points;
  const std::size_t count = sample_count(shape);
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t axis = shape.size(), rest = i; axis-- > 0; rest /= shape[axis]) {
      if (shape[axis] > 1) points.push_back(static_cast<double>(rest % shape[axis]));
    }
  }
  if (points.empty()) points.push_back(0);
  return points;
}

std::vector<double> sampled(const Shape& shape, const Function& f) {
  const std::vector<double> points = grid_points(shape);
  std::vector<double> values(sample_count(shape));
  const std::size_t n = points.size() / values.size();
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = f({&points[i * n], n});
  return values;
}

double wave(std::span<const double> x) {
  return 60 + 50 * std::sin(0.11 * x.front()) * std::cos(0.07 * x.back());
}

Bytes body_of(const Spline& spline) {
  return codec::write_spline(spline.impl().fitted());
}

Array decode(ByteSpan body, std::vector<Range> region = {}, int threads = 1) {
  const Info info = codec::read_spline_header(body);
  Shape shape;
  for (std::size_t axis = 0; axis < info.shape.size(); ++axis) {
    if (axis >= region.size()) region.push_back({0, info.shape[axis]});
    shape.push_back(region[axis].end - region[axis].begin);
  }
  Array array = make_array(info.dtype, shape, info.channels);
  codec::decode_spline_grid(body, region, array.mutable_view(), threads);
  return array;
}

// The largest difference where `expected` is finite. Elsewhere it wants NaN to meet NaN.
double distance(const std::vector<double>& expected, const std::vector<double>& got) {
  double worst = expected.size() == got.size() ? 0 : INFINITY;
  for (std::size_t i = 0; i < expected.size() && worst < INFINITY; ++i) {
    if (std::isnan(expected[i]) != std::isnan(got[i])) return INFINITY;
    if (expected[i] != got[i]) worst = std::max(worst, std::abs(expected[i] - got[i]));
  }
  return worst;
}

TEST(FitGrid, TheBoundHoldsForEveryTypeShapeAndDegree) {
  std::mt19937 random(1);
  const std::vector<Shape> shapes = {{},       {1},         {2},       {3},        {5},
                                     {1, 97},  {257},       {2, 2},    {2, 53},    {41, 3},
                                     {33, 33}, {37, 1, 43}, {2, 3, 2}, {7, 11, 13}};
  for (int round = 0; round < 140; ++round) {
    const Shape& shape = shapes[round % shapes.size()];
    const auto dtype = static_cast<Dtype>(random() % 8);
    const int kind = static_cast<int>(random() % 4);
    std::vector<double> values = sampled(shape, wave);
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (kind == 1) values[i] = static_cast<double>(random() % 128);
      if (kind == 2) values[i] = i % 19 < 9 ? 0 : 127;
      if (kind == 3 && i == values.size() / 2) values[i] = 0;
    }
    const Array array = array_of(dtype, shape, values);
    FitOptions options{std::array{1e-6, 0.3, 0.7, 2.6, 30.0, 500.0}[random() % 6]};
    options.degree = {1 + static_cast<int>(random() % (shape.size() == 3 && shape[1] > 3 ? 3 : 5))};
    if (random() % 4 == 0) options.elements = {1 + random() % 5};
    SCOPED_TRACE("round " + std::to_string(round));

    const Spline spline = fit(array.view(), options);
    EXPECT_LE(spline.reached_error(), options.max_error);
    const Array decoded = decode(body_of(spline));
    ASSERT_EQ(decoded.shape, shape);
    EXPECT_LE(distance(numbers_of(array), numbers_of(decoded)), spline.reached_error());
    EXPECT_LE(distance(numbers_of(array), values_at(spline, grid_points(shape))),
              options.max_error);
  }
}

TEST(FitGrid, ABoundOfZeroGivesIntegersBackExactly) {
  std::mt19937 random(2);
  for (const Dtype dtype : {Dtype::u8, Dtype::u32}) {
    const Array noise = array_of(
        dtype, {40, 50}, test::random_numbers(random, 2000, 0, dtype == Dtype::u8 ? 256 : 0x1p32));
    const Spline spline = fit(noise.view(), {0});
    EXPECT_EQ(decode(body_of(spline)).data, noise.data);
    EXPECT_LT(spline.dofs(), 2000 * 1.5);
  }
}

TEST(FitGrid, SourceMomentsAreThoseOfThePolynomialThatWasSampled) {
  const auto line = [](std::span<const double> x) { return 3 * x[0]; };
  const Array array = array_of(Dtype::f64, {100}, sampled({100}, line));
  const spline::GridSamples grid(array.view(), {}, 1);
  const std::vector<spline::Axis> axes = {{1, 0, 99, 2}};
  for (int level = 0; level < 8; ++level) {
    for (const std::int64_t element : {0, 1, (2 << level) - 1}) {
      const project::Stencil stencil =
          fitting::GridSource(grid, axes)
              .stencil(0, level, element, element + 1, std::vector{1., 0., 0., 1.});
      std::array<double, 2> moments = {};
      for (std::size_t i = 0; i < 2 * stencil.count; ++i) {
        const std::size_t row = i / 2;
        moments[i % 2] += stencil.weights[row * stencil.stride + i % 2] * 3 *
                          static_cast<double>(stencil.first + row);
      }
      const double width = 49.5 / (1 << level);
      EXPECT_NEAR(moments[0], 3 * width * (static_cast<double>(element) + 0.5), 1e-11);
      EXPECT_NEAR(moments[1], 3 * width / std::sqrt(12.0), 1e-11);
    }
  }
}

TEST(FitGrid, SmoothDataNeedsFewFunctionsAndIsRightBetweenSamples) {
  for (const Shape& shape : {Shape{200, 300}, {3, 3000}}) {
    const auto f = [](std::span<const double> x) {
      return std::sin(x[0] / 90) * std::cos(x[1] / 70);
    };
    const Spline spline = fit(array_of(Dtype::f32, shape, sampled(shape, f)).view(), {1e-4});
    EXPECT_LT(spline.dofs(), 1200U) << shape[0];
    const std::vector<double> point = {123.4, 1.5};
    EXPECT_NEAR(values_at(spline, point)[0], f(point), 1e-4);
    EXPECT_LT(spline.save().size(), 100 + 3 * spline.dofs());
  }
}

TEST(FitGrid, TheFinestLevelIsAccurateBetweenSamples) {
  for (int degree = 2; degree <= 5; ++degree) {
    const Spline spline =
        fit(array_of(Dtype::f64, {150}, sampled({150}, wave)).view(), {1e-11, {degree}});
    for (int i = 0; i < 149; ++i) {
      const std::vector<double> x = {i + 0.5};
      ASSERT_NEAR(values_at(spline, x)[0], wave(x), 3 * std::pow(0.18, degree + 1)) << degree;
    }
  }
}

TEST(FitGrid, StridesAndChannelsAreHonoured) {
  const std::vector<double> values = sampled({2, 20, 30}, wave);
  const Array planar = array_of(Dtype::f32, {2, 20, 30}, values);
  // The planes as channels, with y reversed.
  const View view{planar.data.data() + 19 * 120, Dtype::f32, {20, 30, 2}, {-120, 4, 2400}, true};
  Array copy = make_array(Dtype::f32, view.shape, true);
  copy_samples(view, copy.mutable_view());
  const Spline spline = fit(view, {0.01});
  EXPECT_EQ(spline.dimensions(), 2);
  EXPECT_EQ(spline.channels(), 2U);
  EXPECT_EQ(spline.save(), fit(copy.view(), {0.01}).save());
  EXPECT_LE(distance(numbers_of(copy), values_at(spline, grid_points({20, 30}))), 0.01);
  EXPECT_LE(distance(numbers_of(copy), numbers_of(decode(body_of(spline)))), 0.01);
}

TEST(FitGrid, MissingSamplesComeBackAndCostLittle) {
  const Shape shape = {60, 80};
  std::vector<double> values = sampled(shape, wave);
  const std::size_t complete =
      fit(array_of(Dtype::f32, shape, values).view(), {0.05, {}, Scheme::pbox}).dofs();
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (i % 37 == 5 || (i % 80 > 70 && i > 4000)) values[i] = NAN;
  }
  values[100] = -INFINITY;
  values[2000] = values[2001] = 1e30;
  const Array array = array_of(Dtype::f32, shape, values);
  const Spline spline = fit(array.view(), {.max_error = 0.05, .nodata = 1e30});
  const std::size_t on_pboxes =
      fit(array.view(), {.max_error = 0.05, .scheme = Scheme::pbox, .nodata = 1e30}).dofs();
  EXPECT_LT(on_pboxes, 2 * complete);
  EXPECT_LT(spline.dofs(), on_pboxes);
  EXPECT_LE(distance(numbers_of(array), numbers_of(decode(body_of(spline)))), 0.05);

  std::vector<double> expected = numbers_of(array);
  expected[100] = expected[2000] = expected[2001] = NAN;
  EXPECT_LE(distance(expected, values_at(spline, grid_points(shape))), 0.05);
  std::vector<double> gradients(4);
  spline.evaluate(std::vector{5.4, 0.4, 5.6, 0.4}, {}, gradients);
  EXPECT_TRUE(std::isnan(gradients[1]));
  EXPECT_FALSE(std::isnan(gradients[2]));

  const Array nothing = array_of(Dtype::f64, {4, 5}, std::vector<double>(20, NAN));
  EXPECT_EQ(decode(body_of(fit(nothing.view(), {1}))).data, nothing.data);
}

TEST(FitGrid, NoSampleTurnsIntoTheNoDataValue) {
  std::mt19937 random(3);
  const Array array = array_of(Dtype::u8, {30, 30}, test::random_numbers(random, 900, 0, 3));
  const Array decoded = decode(body_of(fit(array.view(), {.max_error = 5, .nodata = 2})));
  for (std::size_t i = 0; i < 900; ++i) ASSERT_EQ(decoded.data[i] == 2, array.data[i] == 2);
}

TEST(FitGrid, SaysWhyItCannot) {
  std::mt19937 random(4);
  const Array noise = array_of(Dtype::f64, {64}, test::random_numbers(random, 64));
  expect_error([&] { fit(noise.view(), {.max_error = 1e-3, .max_levels = 1}); },
               Status::target_not_met, "1 level");
  expect_error([&] { fit(noise.view(), {1e-30}); }, Status::target_not_met, "rounding");
  expect_error([&] { fit(noise.view(), {-1}); }, Status::invalid_argument, "bound");
  expect_error(
      [&] {
        fit(make_array(Dtype::u8, {2, 2, 2, 2}).view(), {1});
      },
      Status::invalid_argument, "4 dimensions");
  expect_error(
      [&] {
        fit(make_array(Dtype::u8, {3, 0}).view(), {1});
      },
      Status::invalid_argument, "empty");
  const Array huge = array_of(Dtype::f64, {4}, {1e308, -1e308, 1e308, -1e308});
  expect_error([&] { fit(huge.view(), {1}); }, Status::target_not_met, "limit of a double");
}

double ridge(std::span<const double> x) {
  return std::tanh((x.front() - x.back() / 2 - 20) / 3);
}

TEST(FitGrid, ThetaALimitOnLevelsAndPolishKeepTheKnotsOfCompress) {
  const Shape shape = {70, 90};
  const std::vector<double> values = sampled(shape, ridge);
  const Array array = array_of(Dtype::f64, shape, values);
  const auto checked = [&](FitOptions options) {
    options.max_error = 0.01;
    Spline spline = Spline::load(fit(array.view(), options).save());
    EXPECT_LE(distance(values, values_at(spline, grid_points(shape))), 0.01);
    return spline;
  };
  const auto mesh = [](const Spline& spline) {
    return spline.impl().fitted().function.basis.mesh();
  };
  const Spline plain = checked({});
  EXPECT_EQ(checked({.theta = 1, .max_levels = 20}).save(), plain.save());

  const Spline sparing = checked({.theta = 0.2});
  EXPECT_TRUE(mesh(sparing).clipped());
  EXPECT_NE(mesh(sparing).refined(), mesh(plain).refined());

  const Spline shallow = checked({.max_levels = 4});
  EXPECT_TRUE(mesh(shallow).clipped());
  EXPECT_GT(mesh(plain).levels(), 4);
  EXPECT_LE(mesh(shallow).levels(), 4);

  const Spline polished = checked({.polish = true});
  EXPECT_EQ(mesh(polished).refined(), mesh(plain).refined());
  EXPECT_LT(polished.reached_error(), plain.reached_error());

  EXPECT_FALSE(mesh(checked({.elements = {4}})).clipped());
  EXPECT_FALSE(mesh(checked({.scheme = Scheme::pbox})).clipped());
}

TEST(FitGrid, AThinArrayTakesAboutTheBytesOfItsTranspose) {
  std::mt19937 random(9);
  const Shape shape = {2, 3, 700};
  std::vector<double> values = sampled(shape, wave);
  for (double& value : values) value += static_cast<double>(random() % 100) / 1000;
  values[1234] = NAN;
  const Array array = array_of(Dtype::f32, shape, values);
  const View view{array.data.data(), Dtype::f32, {700, 3, 2}, {4, 2800, 8400}};
  Array turned = make_array(Dtype::f32, view.shape);
  copy_samples(view, turned.mutable_view());
  for (const double bound : {0.01, 0.06, 1.0}) {
    const Bytes file = fit(view, {bound, {1, 2, 3}}).save();
    EXPECT_LE(distance(numbers_of(turned), numbers_of(decompress(file))), bound);
    EXPECT_LT(file.size(), fit(array.view(), {bound, {3, 2, 1}}).save().size() * 3 / 2) << bound;
  }
}

TEST(SplineBody, DecodesToTheSameBitsOnEveryTargetThreadCountAndRegion) {
  const Shape shape = {9, 30, 70};
  std::vector<double> values = sampled(shape, wave);
  values[5000] += 3;
  values[2 * 2100 + 5 * 70 + 12] = NAN;
  const Array array = array_of(Dtype::f64, shape, values);
  const FitOptions options{.max_error = 0.1, .degree = {3, 2, 1}, .threads = 1};
  const Bytes body = body_of(fit(array.view(), options));
  const Array whole = decode(body);
  test::for_each_simd_target([&] { EXPECT_EQ(decode(body).data, whole.data); });
  test::for_each_thread_count([&](int threads) {
    EXPECT_EQ(decode(body, {}, threads).data, whole.data);
    FitOptions threaded = options;
    threaded.threads = threads;
    EXPECT_EQ(body_of(fit(array.view(), threaded)), body);
  });
  Array part = make_array(Dtype::f64, {3, 17, 41});
  copy_samples(
      {&whole.data[(2 * 2100 + 5 * 70 + 11) * 8], Dtype::f64, part.shape, {2100 * 8, 70 * 8, 8}},
      part.mutable_view());
  EXPECT_EQ(decode(body, {{2, 5}, {5, 22}, {11, 52}}).data, part.data);
}

TEST(SplineBody, StoresAnyHierarchyExactly) {
  std::mt19937 random(5);
  for (int round = 0; round < 24; ++round) {
    const spline::Basis basis(test::random_mesh(random, 1 + round % 3, 3, round % 2 == 0));
    std::vector<double> coefficients = test::random_numbers(random, 2 * basis.dofs(), -9, 9);
    for (std::size_t i = 0; i < basis.dofs(); ++i) coefficients[i] = std::exp(9 * coefficients[i]);
    const spline::Fitted original{make_function(basis, coefficients), {}, 0.5, 0.25};
    const Bytes body = codec::write_spline(original);
    const spline::Fitted back = codec::read_spline(body);
    EXPECT_EQ(back.function.basis.mesh().refined(), basis.mesh().refined());
    EXPECT_EQ(back.function.levels, original.function.levels);
    const Info info = codec::describe_spline(body);
    EXPECT_EQ(info.levels.back().elements, basis.mesh().domain(2).size());
    EXPECT_EQ(info.reached_error, 0.25);
    EXPECT_LT(info.mesh_bytes + info.spline_bytes, body.size());
  }
}

TEST(SplineBody, StoresClippedAxesAndTheExtremesOfADouble) {
  const std::vector axes = {spline::Axis::clipped(2, 21, 4), spline::Axis::clipped(3, 7, 4)};
  const spline::Mesh root(axes);
  const spline::Basis basis(spline::Mesh(axes, {root.domain(0), spline::IndexSet(root.extent(1))}));
  std::mt19937 random(7);
  std::vector<double> coefficients(2 * basis.dofs());
  for (std::size_t i = 0; i < basis.dofs(); ++i) {
    coefficients[i] = std::array{0x1p1023, -0x1p1023, 0x1p-1074, 0.0, -1.0}[random() % 5];
    coefficients[basis.dofs() + i] = std::array{0x1p1023, -0x1p1023, 0x1p1000}[random() % 3];
  }
  const spline::Fitted back =
      codec::read_spline(codec::write_spline({make_function(basis, coefficients)}));
  EXPECT_EQ(coefficients_of(back.function), coefficients);
  EXPECT_EQ(back.function.basis.mesh().axis(0).breakpoint(1, 1), 7.5);
}

TEST(SplineBody, AShortBodyCannotAskForMuchAndALargeSplineStillOpens) {
  const spline::Fitted huge{
      {spline::Basis(spline::Mesh(std::vector(2, spline::Axis(1, 0, 1, 2100))))}};
  const Bytes bare = codec::write_spline_body(huge, {}, {}, Bytes(8), 0);
  expect_error([&] { codec::read_spline(bare); }, Status::limit_exceeded, "memory");
  const Bytes padded = codec::write_spline_body(huge, {}, {}, Bytes(8), 1 << 16);
  expect_error([&] { codec::read_spline(padded, 1 << 20); }, Status::limit_exceeded, "memory");

  // Rows of elements are charged the most for the least work.
  const spline::Basis tall{
      spline::Mesh(std::vector{spline::Axis(1, 0, 1, 1), spline::Axis(1, 0, 1, 250000)})};
  const Bytes body = codec::write_spline({make_function(tall, std::vector(tall.dofs(), 1.0))});
  EXPECT_EQ(codec::read_spline(body).function.levels, std::vector(tall.dofs(), 1.0));
}

TEST(SplineBody, LiftedCoefficientsWithoutAGridAreRefused) {
  // One element, which stands for 2^117 samples.
  const spline::Axis axis = spline::Axis::clipped(3, std::int64_t{1} << 39, 39);
  const spline::Fitted vast{.function = {spline::Basis(spline::Mesh(std::vector(3, axis)))},
                            .lifted = Bytes(8)};
  const Bytes body = codec::write_spline_body(vast, {}, {}, vast.lifted, 0);
  expect_error([&] { codec::read_spline(body); }, Status::bad_data, "no grid");
}

TEST(SplineBody, AFitOfNoiseIsSmallerThanItsSamples) {
  std::mt19937 random(8);
  const Array noise = array_of(Dtype::u8, {64, 64}, test::random_numbers(random, 4096, 100, 150));
  EXPECT_LT(fit(noise.view(), {4}).save().size(), noise.data.size());
}

/// How many changes of one bit are refused. The others must decode.
std::size_t refused_damage(Scheme scheme) {
  std::vector<double> values = sampled({12, 20}, wave);
  values[7] = NAN;
  values[200] = 90;
  const Bytes body = body_of(fit(array_of(Dtype::f32, {12, 20}, values).view(),
                                 {.max_error = 4, .degree = {2}, .scheme = scheme, .nodata = -1}));
  for (std::size_t size = 0; size < body.size(); ++size) {
    EXPECT_THROW(codec::describe_spline(std::span(body).first(size)), Error) << size;
  }
  std::size_t refused = 0;
  for (std::size_t bit = 0; bit < 8 * std::min<std::size_t>(body.size(), 120); ++bit) {
    Bytes changed = body;
    changed[bit / 8] ^= 1 << bit % 8;
    try {
      EXPECT_EQ(decode(changed).shape.size(), 2U);
    } catch (const Error&) {
      ++refused;
    }
  }
  return refused;
}

TEST(SplineBody, DamageIsRefusedOrHarmless) {
  EXPECT_GT(refused_damage(Scheme::pbox), 300U);
  // A lifted body is shorter, and more of it is entropy-coded, where any bits mean something.
  EXPECT_GT(refused_damage(Scheme::automatic), 200U);
}

TEST(Interpolate, PassesThroughTheSamplesAndReproducesPolynomials) {
  std::mt19937 random(6);
  for (int p = 1; p <= 5; ++p) {
    for (const Shape& shape : {Shape{1}, {2}, {6}, {3, 14}, {7, 4, 9}}) {
      const std::vector<int> degrees(shape.size(), p);
      std::vector<double> values = test::random_numbers(random, sample_count(shape));
      values[values.size() / 2] = NAN;
      const Spline spline = make_spline(
          spline::interpolate(array_of(Dtype::f64, shape, values).view(), degrees, {}, 1));
      EXPECT_LE(distance(values, values_at(spline, grid_points(shape))), 1e-13);
    }
    const auto power = [p](std::span<const double> x) { return std::pow(x[0] / 10, p); };
    const Array array = array_of(Dtype::f64, {12}, sampled({12}, power));
    const Spline spline = make_spline(spline::interpolate(array.view(), std::vector{p}, {}, 1));
    EXPECT_EQ(spline.dofs(), 12U);
    for (const double x : {0.3, 5.5, 10.9})
      EXPECT_NEAR(values_at(spline, {x})[0], power({&x, 1}), 1e-13);
  }
}

TEST(Spline, ASavedFitLoadsToTheSameFunctionAndDecompresses) {
  const Array array = array_of(Dtype::i16, {30, 40}, sampled({30, 40}, wave));
  const Spline spline = fit(array.view(), {2});
  const Bytes metadata = {1, 2, 3};
  const Bytes file = spline.save(metadata);
  const std::vector<double> points = {0, 0, 12.3, 4.5, 39, 29};
  EXPECT_EQ(values_at(Spline::load(file), points), values_at(spline, points));
  EXPECT_EQ(Spline::load(file).save(metadata), file);
  EXPECT_EQ(info(file).metadata, metadata);
  EXPECT_LE(distance(numbers_of(array), numbers_of(decompress(file))), 2);
}

TEST(Spline, ACompressedFileLoadsToTheSplineThroughItsDecodedSamples) {
  for (int degree = 1; degree <= 5; ++degree) {
    for (const Shape& shape : {Shape{1}, {90}, {3, 1, 25}, {6, 7, 8}}) {
      std::vector<double> values = sampled(shape, wave);
      values[values.size() / 3] = -99;
      const Bytes file =
          compress(array_of(Dtype::f32, shape, values).view(),
                   {.target = Target::max_error, .value = 0.1, .degree = degree, .nodata = -99});
      std::vector<double> expected = numbers_of(decompress(file));
      expected[values.size() / 3] = NAN;
      const Spline spline = Spline::load(file);
      EXPECT_LE(distance(expected, values_at(spline, grid_points(shape))), 1e-11);
      EXPECT_EQ(decompress(spline.save()).data, decompress(file).data);
    }
  }
  const Bytes stack = compress(make_array(Dtype::u8, {2, 3, 4, 5}).view());
  expect_error([&] { Spline::load(stack); }, Status::invalid_argument, "stack");
}

TEST(Spline, PointsOfALargeFileHaveTheSameBitsAloneAndInACrowd) {
  std::mt19937 random(10);
  for (const auto& [shape, degree] : {std::pair{Shape{110, 100, 200}, 3}, {{1100, 2000}, 2}}) {
    Array array = make_array(Dtype::f32, shape);
    auto* samples = reinterpret_cast<float*>(array.data.data());
    for (std::size_t i = 0; i < sample_count(shape); ++i)
      samples[i] = static_cast<float>(i % 23 + i / shape.back() % 7);
    samples[1] = NAN;
    const Bytes file = compress(
        array.view(),
        {.target = Target::max_error, .value = 0.5, .effort = Effort::fast, .degree = degree});
    // The last corner, a point beside the missing sample, and a crowd at the end of the x axis.
    const std::size_t n = shape.size();
    std::vector<double> points;
    for (std::size_t a = n; a-- > 0;) points.push_back(static_cast<double>(shape[a] - 1));
    points.insert(points.end(), n, 3);
    for (const double x : test::random_numbers(random, 600 * n, 0, 99))
      points.push_back(points.size() % n == 0 ? points[0] - x / 8 : x);

    const std::vector<double> crowd = values_at(Spline::load(file), points);
    const Spline whole =
        make_spline(spline::interpolate(decompress(file).view(), std::vector(n, degree), {}, 1));
    EXPECT_LE(distance(values_at(whole, points), crowd), 1e-12);
    const Spline spline = Spline::load(file);
    for (std::size_t i = 0; i < 8; ++i)
      EXPECT_EQ(values_at(spline, {&points[i * n], &points[i * n + n]})[0], crowd[i]) << i;
  }
}

TEST(FitGrid, DenseFloatsGiveTheSameSplineAsStridedOnes) {
  const std::vector<double> values = sampled({50, 700}, wave);
  std::vector<double> doubled;
  for (const double value : values) doubled.insert(doubled.end(), 2, value);
  const Array dense = array_of(Dtype::f32, {50, 700}, values);
  const Array spread = array_of(Dtype::f32, {50, 1400}, doubled);
  test::for_each_simd_target([&] {
    const Spline spline = fit(dense.view(), {0.01});
    EXPECT_EQ(spline.save(),
              fit({spread.data.data(), Dtype::f32, {50, 700}, {5600, 8}}, {0.01}).save());
    EXPECT_LE(distance(numbers_of(dense), numbers_of(decode(body_of(spline)))), 0.01);
  });
}

}  // namespace
}  // namespace thb
