#include <thb/thb.h>

#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstring>
#include <fstream>
#include <thread>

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

TEST_F(CApi, AWriterAppendsAndAnUnfinishedFileIsReadOnlyOnRequest) {
  const std::string path = testing::TempDir() + "stream" + std::to_string(getpid()) + ".thb";
  const auto add = [&](int mode, std::size_t first, std::size_t steps, auto end) {
    thb_writer* writer = nullptr;
    EXPECT_EQ(thb_writer_open(path.c_str(), mode, &layout, &options, &writer, &error), THB_OK);
    EXPECT_EQ(thb_writer_write(writer, &field.data[first * 50 * 8], steps, &error), THB_OK);
    EXPECT_EQ(end(writer, &error), THB_OK);
    thb_writer_free(writer);
    std::ifstream in(path, std::ios::binary);
    return Bytes(std::istreambuf_iterator<char>(in), {});
  };
  EXPECT_EQ(decompress(add(THB_REPLACE, 0, 12, thb_writer_finish)).shape[0], 12U);
  const Bytes bytes = add(THB_APPEND, 12, 18, thb_writer_flush);
  thb_writer* other = nullptr;
  EXPECT_EQ(thb_writer_open(path.c_str(), THB_CREATE, &layout, nullptr, &other, &error),
            THB_FILE_ERROR);
  std::remove(path.c_str());

  auto info = sized<thb_info>();
  ASSERT_EQ(thb_describe(bytes.data(), bytes.size(), &info, &error), THB_OK);
  EXPECT_TRUE(info.unfinished);
  Array back = make_array(Dtype::f64, {30, 50});
  auto reading = sized<thb_decompress_options>();
  for (const thb_status expected : {THB_BAD_DATA, THB_OK}) {
    EXPECT_EQ(thb_decompress(bytes.data(), bytes.size(), &reading, back.data.data(), &info.layout,
                             &error),
              expected);
    reading.partial = 1;
  }
  EXPECT_LE(largest_difference(doubles(back), doubles(field)), 0.01);
}

TEST_F(CApi, TakesASizeForTheTarget) {
  options = sized<thb_compress_options>();
  options.file_size = 2000;
  ASSERT_EQ(compress_field(), THB_OK) << error.message;
  EXPECT_TRUE(file.size >= 1900 && file.size <= 2000) << file.size;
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

TEST_F(CApi, AValueWithoutATargetIsRefused) {
  options.target = THB_LOSSLESS;
  EXPECT_EQ(compress_field(), THB_INVALID_ARGUMENT);
  EXPECT_TRUE(error_says("lossless")) << error.message;
  EXPECT_THROW(compress(field.view(), {.value = 0.01}), Error);
}

TEST_F(CApi, MetadataComesBackFromCompressedAndSavedFiles) {
  const auto metadata = [&] {
    auto info = sized<thb_info>();
    EXPECT_EQ(thb_describe(file.data, file.size, &info, &error), THB_OK) << error.message;
    return std::string(static_cast<const char*>(info.metadata), info.metadata_size);
  };
  options.metadata = "metres", options.metadata_size = 6;
  ASSERT_EQ(compress_field(), THB_OK);
  EXPECT_EQ(metadata(), "metres");
  ASSERT_EQ(thb_spline_load(file.data, file.size, nullptr, &spline, &error), THB_OK);
  thb_file_free(&file);
  ASSERT_EQ(thb_spline_save_with_metadata(spline, "feet", 4, &file, &error), THB_OK);
  EXPECT_EQ(metadata(), "feet");
}

TEST_F(CApi, ProgressRisesToOneAndCanCancel) {
  std::vector<double> shares;
  options.context = &shares;
  options.progress = [](double done, void* context) {
    static_cast<std::vector<double>*>(context)->push_back(done);
    return 0;
  };
  ASSERT_EQ(compress_field(), THB_OK);
  ASSERT_GT(shares.size(), 1u);
  EXPECT_TRUE(std::ranges::is_sorted(shares));
  EXPECT_EQ(shares.back(), 1);

  const thb_progress cancel = [](double, void*) { return 1; };
  auto decoding = sized<thb_decompress_options>();
  auto fitting = sized<thb_fit_options>();
  options.progress = decoding.progress = fitting.progress = cancel;
  fitting.max_error = 0.1;
  Bytes restored(field.data.size());
  EXPECT_EQ(thb_decompress(file.data, file.size, &decoding, restored.data(), &layout, &error),
            THB_CANCELLED);
  EXPECT_EQ(thb_fit(field.data.data(), &layout, &fitting, &spline, &error), THB_CANCELLED);
  thb_file_free(&file);
  EXPECT_EQ(compress_field(), THB_CANCELLED);
  EXPECT_EQ(file.data, nullptr);
}

TEST_F(CApi, TheCallersBufferIsFilledOrItsNeededSizeIsGiven) {
  ASSERT_EQ(compress_field(), THB_OK);
  constexpr std::uint8_t kUntouched = 0xa5;
  Bytes buffer(file.size, kUntouched);
  std::size_t size = 0;
  const auto into = [&](std::size_t capacity) {
    return thb_compress_into(field.data.data(), &layout, &options, buffer.data(), capacity, &size,
                             &error);
  };
  EXPECT_EQ(into(file.size - 1), THB_BUFFER_TOO_SMALL);
  EXPECT_EQ(size, file.size);
  EXPECT_EQ(buffer.back(), kUntouched);
  EXPECT_EQ(into(size), THB_OK);
  EXPECT_EQ(buffer, Bytes(file.data, file.data + file.size));
}

TEST_F(CApi, AnArrayIsWrittenAndReadInSlabs) {
  struct Stream {
    const Array& field;
    Bytes file = {};
    Bytes restored = {};
    std::vector<std::size_t> first_rows = {};
  } stream{field};
  constexpr std::size_t kRow = 50 * sizeof(double);
  const thb_slab_source source = [](const thb_range* slab, void* samples, size_t size, void* own) {
    std::memcpy(samples, &static_cast<Stream*>(own)->field.data[slab[0].begin * kRow], size);
    return size <= 512 * sizeof(double) ? 0 : 1;
  };
  const thb_byte_sink write = [](const void* bytes, size_t size, void* own) {
    std::copy_n(static_cast<const std::uint8_t*>(bytes), size,
                std::back_inserter(static_cast<Stream*>(own)->file));
    return 0;
  };
  const thb_slab_sink keep = [](const thb_range* slab, const void* samples, size_t size,
                                void* own) {
    auto& to = *static_cast<Stream*>(own);
    to.first_rows.push_back(slab[0].begin);
    std::copy_n(static_cast<const std::uint8_t*>(samples), size, std::back_inserter(to.restored));
    return 0;
  };
  options.target = THB_LOSSLESS, options.value = 0, options.slab_samples = 600;
  ASSERT_EQ(thb_compress_slabs(source, &layout, &options, write, &stream, &error), THB_OK)
      << error.message;

  const thb_range rows = {5, 30};
  auto decoding = sized<thb_decompress_options>();
  decoding.region = &rows, decoding.region_axes = 1;
  ASSERT_EQ(thb_decompress_slabs(stream.file.data(), stream.file.size(), &decoding, keep, &stream,
                                 &error),
            THB_OK);
  EXPECT_EQ(stream.first_rows, (std::vector<std::size_t>{5, 10, 20}));
  EXPECT_EQ(stream.restored, Bytes(field.data.begin() + 5 * kRow, field.data.end()));

  const thb_byte_sink full = [](const void*, size_t, void*) { return 1; };
  EXPECT_EQ(thb_compress_slabs(source, &layout, &options, full, &stream, &error), THB_CANCELLED);
}

TEST_F(CApi, TheCallersThreadsDecode) {
  const Array large = sampled(Dtype::f32, {600, 1100}, ridge);
  const Bytes packed =
      compress(large.view(), {.target = Target::max_error, .value = 1e-3, .effort = Effort::fast});
  std::atomic<int> runs = 0;
  auto decoding = sized<thb_decompress_options>();
  decoding.threads = 2, decoding.context = &runs;
  decoding.runner = [](int, void (*work)(void*), void* job, void* context) {
    ++*static_cast<std::atomic<int>*>(context);
    const std::jthread other(work, job);
    work(job);
  };
  Bytes restored(large.data.size());
  layout = {THB_F32, 0, 2, {600, 1100}, nullptr};
  ASSERT_EQ(
      thb_decompress(packed.data(), packed.size(), &decoding, restored.data(), &layout, &error),
      THB_OK);
  EXPECT_GT(runs, 0);
  EXPECT_EQ(restored, decompress(packed).data);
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

TEST_F(CApi, ASplineIsIntegratedAndTakenApart) {
  const Array parabola = sampled(Dtype::f64, {41}, [](double x, double, double) { return x * x; });
  layout = {THB_F64, 0, 1, {41}, nullptr};
  auto fitting = sized<thb_fit_options>();
  fitting.max_error = 1e-8, fitting.degree[0] = 2;
  ASSERT_EQ(thb_fit(parabola.data.data(), &layout, &fitting, &spline, &error), THB_OK);

  const std::array box = {0.0, 2.0};
  auto integrating = sized<thb_integrate_options>();
  integrating.box = box.data();
  integrating.weights[0].density = [](double x, void*) { return x; };
  thb_integral result{};
  ASSERT_EQ(thb_spline_integrate(spline, &integrating, &result, &error), THB_OK) << error.message;
  EXPECT_LT(
      largest_difference(std::vector{result.integral, result.measure, result.mean}, {4, 2, 2}),
      1e-7);

  auto parts = sized<thb_spline_parts>();
  ASSERT_EQ(thb_spline_get_parts(spline, THB_COEFFICIENTS | THB_BEZIER_PATCHES | THB_EXTRACTION,
                                 &parts, &error),
            THB_OK);
  EXPECT_EQ(std::tuple(parts.degree[0], parts.bernstein_count), std::tuple(2, 3u));
  double covered = 0;
  for (std::size_t e = 0; e < parts.element_count; ++e) {
    const double lo = parts.element_bounds[2 * e], hi = parts.element_bounds[2 * e + 1];
    covered += hi - lo;
    const std::array blossoms = {lo * lo, lo * hi, hi * hi};
    for (std::size_t b = 0; b < 3; ++b) {
      double sum = 0;
      for (std::size_t r = parts.row_starts[e]; r < parts.row_starts[e + 1]; ++r)
        sum += parts.coefficients[parts.row_dofs[r]] * parts.extraction[3 * r + b];
      EXPECT_NEAR(sum, blossoms[b], 1e-7);
      EXPECT_NEAR(parts.bezier_patches[3 * e + b], blossoms[b], 1e-7);
    }
  }
  EXPECT_NEAR(covered, 40, 1e-9);
  thb_spline_parts_free(&parts);
}

TEST_F(CApi, NoisyPointsAndGridsAreEstimated) {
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

  thb_spline_free(spline);
  layout = {THB_F64, 0, 1, {200}, nullptr};
  outliers.assign(200, 9);
  ASSERT_EQ(thb_estimate_grid(values.data(), &layout, nullptr, &spline, nullptr, nullptr,
                              outliers.data(), &error),
            THB_OK)
      << error.message;
  EXPECT_EQ(outliers, expected);
  ASSERT_EQ(thb_spline_evaluate(spline, &times[70], 1, &value, nullptr, nullptr, &error), THB_OK);
  EXPECT_NEAR(value, 7, 0.1);
}

TEST_F(CApi, APeriodicFitHasNoSeam) {
  std::vector<double> hours(24), values(24);
  for (int i = 0; i < 24; ++i) hours[i] = i, values[i] = std::abs(i - 12);
  auto fitting = sized<thb_fit_options>();
  fitting.max_error = 0.1, fitting.periods[0] = 24;
  ASSERT_EQ(thb_fit_scattered(hours.data(), values.data(), 24, 1, 1, &fitting, &spline, &error),
            THB_OK)
      << error.message;
  const std::array ends = {0.0, 24.0};
  std::array<double, 2> slopes{};
  ASSERT_EQ(thb_spline_evaluate(spline, ends.data(), 2, nullptr, slopes.data(), nullptr, &error),
            THB_OK);
  EXPECT_NEAR(slopes[0], slopes[1], 1e-6);
}

TEST_F(CApi, APointWithoutWeightIsLeftOut) {
  const std::array times = {0.0, 1.0, 2.0, 3.0, 4.0}, values = {0.0, 1.0, 99.0, 3.0, 4.0};
  const std::array weights = {1.0, 1.0, 0.0, 1.0, 1.0};
  auto fitting = sized<thb_fit_options>();
  fitting.max_error = 1e-3, fitting.weights = weights.data();
  ASSERT_EQ(thb_fit_scattered(times.data(), values.data(), 5, 1, 1, &fitting, &spline, &error),
            THB_OK)
      << error.message;
  double value = 0;
  ASSERT_EQ(thb_spline_evaluate(spline, &times[2], 1, &value, nullptr, nullptr, &error), THB_OK);
  EXPECT_NEAR(value, 2, 0.1);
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
