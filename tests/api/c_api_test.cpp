#include <thb/thb.h>

#include <algorithm>
#include <array>

#include "format/container.hpp"
#include "support/samples.hpp"

namespace thb::test {
namespace {

// Designated initialisers that leave members out, as C has them, draw warnings in C++.
template <class Struct>
Struct sized() {
  Struct value{};
  value.size = sizeof value;
  return value;
}

class CApi : public testing::Test {
 protected:
  CApi() { options.target = THB_MAX_ERROR, options.value = 0.01; }
  ~CApi() override {
    thb_file_free(&file);
    thb_spline_free(spline);
  }

  thb_status compress_field() {
    return thb_compress(field.data.data(), &layout, &options, &file, &error);
  }
  bool error_says(std::string_view words) const {
    return std::string_view(error.message).find(words) != std::string_view::npos;
  }

  const Array field = sampled(Dtype::f64, {30, 50}, ridge);
  thb_layout layout = {THB_F64, 0, 2, {30, 50}, nullptr};
  thb_compress_options options = sized<thb_compress_options>();
  thb_file file = {};
  thb_spline* spline = nullptr;
  thb_error error = {};
};

TEST_F(CApi, WritesTheSameBytesAsTheCppApi) {
  const double nodata = -9999;
  options.effort = THB_EFFORT_FAST, options.degree = 3, options.nodata = &nodata;
  ASSERT_EQ(compress_field(), THB_OK) << error.message;
  EXPECT_EQ(Bytes(file.data, file.data + file.size),
            compress(field.view(), {.target = Target::max_error,
                                    .value = 0.01,
                                    .effort = Effort::fast,
                                    .degree = 3,
                                    .nodata = nodata}));
}

TEST_F(CApi, NullOptionsAreLosslessAndTheDescribedLayoutDecodes) {
  ASSERT_EQ(thb_compress(field.data.data(), &layout, nullptr, &file, nullptr), THB_OK);
  auto info = sized<thb_info>();
  ASSERT_EQ(thb_describe(file.data, file.size, &info, nullptr), THB_OK);
  Bytes restored(info.bytes);
  ASSERT_EQ(thb_decompress(file.data, file.size, nullptr, restored.data(), &info.layout, nullptr),
            THB_OK);
  EXPECT_EQ(restored, field.data);
}

TEST_F(CApi, ARegionDecodesIntoAStridedBuffer) {
  ASSERT_EQ(compress_field(), THB_OK);
  const std::array<thb_range, 2> region = {{{10, 12}, {20, 23}}};
  auto decoding = sized<thb_decompress_options>();
  decoding.region = region.data(), decoding.region_axes = 2;
  double transposed[3][2];
  const std::array<std::ptrdiff_t, 2> strides = {8, 16};
  layout = {THB_F64, 0, 2, {2, 3}, strides.data()};
  ASSERT_EQ(thb_decompress(file.data, file.size, &decoding, transposed, &layout, &error), THB_OK)
      << error.message;
  for (int x = 0; x < 3; ++x) {
    for (int y = 0; y < 2; ++y) EXPECT_NEAR(transposed[x][y], ridge(20 + x, 10 + y, 0), 0.01);
  }
}

TEST_F(CApi, EachFailureHasItsStatusAndItsCause) {
  ASSERT_EQ(compress_field(), THB_OK);
  auto decoding = sized<thb_decompress_options>();
  decoding.max_bytes = 100;
  EXPECT_EQ(thb_spline_load(file.data, file.size, &decoding, &spline, &error), THB_LIMIT_EXCEEDED);
  EXPECT_EQ(thb_spline_load(file.data, file.size - 1, nullptr, &spline, &error), THB_BAD_DATA);
  EXPECT_TRUE(error_says("damaged")) << error.message;
  file.data[4] = 99;
  EXPECT_EQ(thb_spline_load(file.data, file.size, nullptr, &spline, &error), THB_NEWER_FORMAT);
  EXPECT_EQ(spline, nullptr);

  auto fitting = sized<thb_fit_options>();
  fitting.max_error = 1e-9, fitting.max_levels = 1;
  const Array wide = sampled(Dtype::f64, {4000}, ridge);
  layout = {THB_F64, 0, 1, {4000}, nullptr};
  EXPECT_EQ(thb_fit(wide.data.data(), &layout, &fitting, &spline, &error), THB_TARGET_NOT_MET);
}

TEST_F(CApi, AChannelsBoundThatIsNegativeOrNotANumberIsDamage) {
  for (const double bound : {-1.0, std::nan("")}) {
    const codec::Header header{{.shape = {0, 2},
                                .channels = true,
                                .target = Target::max_error,
                                .channel_errors = {1, bound}}};
    ByteWriter out;
    const codec::PartWriter writer(header, {}, [&](ByteSpan bytes) { out.raw(bytes); });
    auto described = sized<thb_info>();
    EXPECT_EQ(thb_describe(out.bytes.data(), out.bytes.size(), &described, &error), THB_BAD_DATA);
    EXPECT_TRUE(error_says("bound is negative")) << error.message;
  }
}

TEST_F(CApi, WrongArgumentsAreRefused) {
  EXPECT_EQ(thb_compress(nullptr, &layout, &options, &file, &error), THB_INVALID_ARGUMENT);
  EXPECT_EQ(thb_compress(field.data.data(), nullptr, &options, &file, &error),
            THB_INVALID_ARGUMENT);
  EXPECT_STREQ(error.message, "layout is null");
  EXPECT_EQ(thb_compress(field.data.data(), &layout, &options, nullptr, nullptr),
            THB_INVALID_ARGUMENT);
  for (int* member : {&options.target, &options.effort, &options.degree, &layout.dtype}) {
    const int good = std::exchange(*member, 77);
    EXPECT_EQ(compress_field(), THB_INVALID_ARGUMENT);
    *member = good;
  }
  options.size = 0;
  EXPECT_EQ(compress_field(), THB_INVALID_ARGUMENT);
  EXPECT_TRUE(error_says("sizeof")) << error.message;
  EXPECT_EQ(file.data, nullptr);
}

TEST_F(CApi, OptionsFromALaterHeaderWorkWhileTheirNewMembersAreZero) {
  struct {
    thb_compress_options known;
    double added;
  } later = {options, 1};
  later.known.size = sizeof later;
  EXPECT_EQ(thb_compress(field.data.data(), &layout, &later.known, &file, &error),
            THB_INVALID_ARGUMENT);
  later.added = 0;
  EXPECT_EQ(thb_compress(field.data.data(), &layout, &later.known, &file, &error), THB_OK);
}

TEST_F(CApi, AFittedSplineIsSavedLoadedAndDifferentiated) {
  const Array cubic =
      sampled(Dtype::f64, {30, 50}, [](double x, double y, double) { return x * x * y; });
  auto fitting = sized<thb_fit_options>();
  fitting.max_error = 1e-7;
  ASSERT_EQ(thb_fit(cubic.data.data(), &layout, &fitting, &spline, &error), THB_OK)
      << error.message;
  ASSERT_EQ(thb_spline_save(spline, &file, &error), THB_OK);
  thb_spline_free(spline);
  ASSERT_EQ(thb_spline_load(file.data, file.size, nullptr, &spline, &error), THB_OK);

  auto info = sized<thb_spline_info>();
  ASSERT_EQ(thb_spline_describe(spline, &info, &error), THB_OK);
  EXPECT_EQ(std::tuple(info.dimensions, info.channels, info.domain[0][1], info.domain[1][1]),
            std::tuple(2u, 1u, 49, 29));

  std::array point = {20.5, 10.0};
  std::vector<double> out(7);
  ASSERT_EQ(thb_spline_evaluate(spline, point.data(), 1, &out[0], &out[1], &out[3], &error),
            THB_OK);
  EXPECT_LT(largest_difference(out, {4202.5, 410, 420.25, 20, 41, 41, 0}), 1e-5);
  point[0] = 50;
  EXPECT_EQ(thb_spline_evaluate(spline, point.data(), 1, &out[0], nullptr, nullptr, &error),
            THB_INVALID_ARGUMENT);
}

TEST_F(CApi, NoisyPointsAreEstimated) {
  std::vector<double> times(200), values(200);
  for (int i = 0; i < 200; ++i) times[i] = i, values[i] = 0.1 * i + (i % 2 == 0 ? 0.5 : -0.5);
  values[70] = 40;
  double noise = 0;
  std::vector<std::uint8_t> outliers(200, 9), expected(200);
  expected[70] = 1;
  ASSERT_EQ(thb_estimate_scattered(times.data(), values.data(), 200, 1, 1, nullptr, &spline, &noise,
                                   nullptr, outliers.data(), &error),
            THB_OK)
      << error.message;
  EXPECT_NEAR(noise, 0.5, 0.05);
  EXPECT_EQ(outliers, expected);
  double value = 0;
  ASSERT_EQ(thb_spline_evaluate(spline, &times[70], 1, &value, nullptr, nullptr, &error), THB_OK);
  EXPECT_NEAR(value, 7, 0.1);
}

TEST_F(CApi, ScatteredPointsAreFitted) {
  std::vector<double> times(200), values(200), fitted(200);
  for (int i = 0; i < 200; ++i) times[i] = std::sqrt(i), values[i] = std::sin(times[i]);
  auto fitting = sized<thb_fit_options>();
  fitting.max_error = 1e-3;
  ASSERT_EQ(thb_fit_scattered(times.data(), values.data(), 200, 1, 1, &fitting, &spline, &error),
            THB_OK)
      << error.message;
  ASSERT_EQ(thb_spline_evaluate(spline, times.data(), 200, fitted.data(), nullptr, nullptr, &error),
            THB_OK);
  EXPECT_LE(largest_difference(fitted, values), 1e-3);
}

}  // namespace
}  // namespace thb::test
