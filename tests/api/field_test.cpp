#include <thb/field.h>
#include <thb/field.hpp>

#include <gtest/gtest.h>

#include <array>

namespace thb {
namespace {

// 3 * s + r, at uneven s and falling r.
struct Ramp : testing::Test {
  Ramp() {
    for (const double r : {10, 8, 6}) {
      for (const double at : s) values.push_back(3 * at + r);
    }
  }

  const std::vector<double> s = {0, 1, 2.5, 4, 6};
  std::vector<double> values;
};

TEST_F(Ramp, IsAFunctionOfItsCoordinatesBesideOtherMetadata) {
  const View samples{values.data(), Dtype::f64, {3, 5}};
  const Bytes mine = {1, 2, 3};
  const Bytes metadata = metadata_with(
      {.axes = {{"s", "m", s}, {.name = "r", .origin = 10, .step = -2}}}, samples.shape, mine);
  const Bytes file = compress(samples, {.metadata = metadata});
  EXPECT_TRUE(std::ranges::equal(metadata_after_coordinates(info(file).metadata), mine));
  const Field field = open_field(file);
  std::array<double, 1> value = {};
  std::array<double, 2> gradient = {};
  evaluate(field, std::array{3.3, 7.0}, value, gradient);
  EXPECT_NEAR(value[0], 16.9, 1e-12);
  EXPECT_NEAR(gradient[0], 3, 1e-12);
  EXPECT_NEAR(gradient[1], 1, 1e-12);
  EXPECT_NEAR(integrate(field, std::array{Interval{1, 5}})[0].integral, 4 * 4 * 17, 1e-10);
}

TEST_F(Ramp, DamagedCoordinatesGiveAnErrorOrAField) {
  const View samples{values.data(), Dtype::f64, {3, 5}};
  const Bytes file = compress(samples);
  const Bytes metadata = metadata_with(
      {.axes = {{.name = "lon", .positions = s}, {"t", "days since 1-1-1 0:0", {}, 10, -2}}}, {});
  int refused = 0;
  for (std::size_t bit = 0; bit < 8 * metadata.size(); ++bit) {
    Bytes changed = metadata;
    changed[bit / 8] ^= 1 << bit % 8;
    try {
      const Field field = open_field(file, coordinates_in(changed), {});
      std::array<double, 1> value = {};
      evaluate(field, std::array{3.3, 7.0}, value, {}, {}, Outside::clamp);
      integrate(field);
    } catch (const Error&) {
      ++refused;
    }
  }
  EXPECT_GT(refused, 0);
}

TEST_F(Ramp, IsTheSameFunctionInC) {
  thb_layout layout{};
  layout.dtype = THB_F64, layout.axes = 2, layout.shape[0] = 3, layout.shape[1] = 5;
  std::array<thb_coordinate, 2> axes = {
      {{"s", "m", s.data(), 4, 0, 0, 0, nullptr},
       {"r", "days since 1970-01-02", nullptr, 0, 10, -2, 0, nullptr}}};
  const thb_coordinates coordinates = {sizeof coordinates, axes.data(), 2, nullptr, "mine", 4};
  thb_file metadata;
  thb_error error;
  EXPECT_EQ(thb_metadata_with(&coordinates, &layout, &metadata, &error), THB_INVALID_ARGUMENT);
  EXPECT_STREQ(error.message, "the axis 's' has 4 positions for 5 samples");
  axes[0].position_count = 5;
  ASSERT_EQ(thb_metadata_with(&coordinates, &layout, &metadata, &error), THB_OK);
  EXPECT_EQ(thb_coordinates_size(metadata.data, metadata.size), metadata.size - 4);
  const Bytes file = compress({values.data(), Dtype::f64, {3, 5}},
                              {.metadata = ByteSpan(metadata.data, metadata.size)});
  thb_file_free(&metadata);

  thb_field* field = nullptr;
  ASSERT_EQ(thb_field_open(file.data(), file.size(), nullptr, &field, &error), THB_OK);
  thb_field_info described{};
  described.size = sizeof described;
  EXPECT_EQ(thb_field_describe(field, &described, &error), THB_OK);
  EXPECT_STREQ(described.units[0], "m");
  EXPECT_EQ(described.extents[1][0], 6);
  std::array points = {3.3, 0.0, 7.0, 7.0};
  EXPECT_EQ(thb_field_date(field, 1, 8 * 86400, &points[1], &error), THB_OK);
  std::array<double, 2> found = {};
  EXPECT_EQ(thb_field_evaluate(field, points.data(), 2, THB_OUTSIDE_NAN, found.data(), nullptr,
                               nullptr, &error),
            THB_OK);
  EXPECT_NEAR(found[0], 16.9, 1e-12);
  EXPECT_TRUE(std::isnan(found[1]));
  thb_integral whole;
  EXPECT_EQ(thb_field_integrate(field, nullptr, &whole, &error), THB_OK);
  EXPECT_NEAR(whole.mean, 17, 1e-12);
  thb_field_free(field);
}

}  // namespace
}  // namespace thb
