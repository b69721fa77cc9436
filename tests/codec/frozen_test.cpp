// The files in frozen/ are of format 1, and those in frozen/2 and frozen/3 of formats 2 and 3. They
// must never change, nor what they decode to.

#include <thb/coordinates.hpp>

#include <filesystem>
#include <fstream>
#include <set>

#include "codec/modes.hpp"
#include "codec/round_trip.hpp"
#include "format/v1/samples_body.hpp"
#include "io/dataset.hpp"
#include "io/file.hpp"
#include "support/kernels.hpp"

namespace thb::test {
namespace {

struct Frozen {
  std::string name;
  Bytes file;
  std::uint64_t checksum = 0;
};

const std::string kFormat1 = THB_SOURCE_DIR "/tests/codec/frozen/";
const std::string kFormat2 = kFormat1 + "2/";
const std::string kNewest = kFormat1 + std::to_string(codec::kFormatVersion) + "/";

std::vector<Frozen> frozen_files(const std::string& folder) {
  std::ifstream list(folder + "checksums.txt");
  std::vector<Frozen> all;
  for (Frozen one; list >> std::hex >> one.checksum >> one.name;) {
    const auto bytes = io::read_file(folder + one.name);
    one.file.assign(bytes.begin(), bytes.end());
    all.push_back(one);
  }
  return all;
}

std::vector<Frozen> frozen_files() {
  std::vector<Frozen> all = frozen_files(kFormat1);
  for (const std::string& folder : {kFormat2, kNewest})
    std::ranges::move(frozen_files(folder), std::back_inserter(all));
  return all;
}

/// 64-bit FNV-1a.
std::uint64_t checksum_of(const Bytes& bytes) {
  std::uint64_t hash = 0xcbf29ce484222325;
  for (const std::uint8_t byte : bytes) hash = (hash ^ byte) * 0x100000001b3;
  return hash;
}

/// The samples, or for a fitted function its values along the domain's diagonal, to 2^-30.
Bytes decoded(const Bytes& file) {
  if (const Info header = info(file); !header.fitted || !header.shape.empty())
    return decompress(file).data;
  const Spline spline = Spline::load(file);
  std::vector<double> points;
  for (int i = 0; i <= 16; ++i) {
    for (const Interval& side : spline.domain())
      points.push_back(side.lo + (side.hi - side.lo) * i / 16);
  }
  std::vector<double> values(17 * spline.channels());
  spline.evaluate(points, values);
  ByteWriter out;
  for (const double value : values) out.fixed<std::int64_t>(std::llround(std::ldexp(value, 30)));
  return out.bytes;
}

TEST(Frozen, EveryFileDecodesToItsChecksumOnEverySimdTarget) {
  const auto all = frozen_files();
  ASSERT_FALSE(all.empty());
  for_each_simd_target([&] {
    for (const Frozen& one : all)
      EXPECT_EQ(checksum_of(decoded(one.file)), one.checksum) << one.name << " " << use_avx2;
  });
}

TEST(Frozen, TheFilesOfFormat1CoverEveryModeTypeAndDimension) {
  std::map<std::string, std::set<int>> seen;
  for (const Frozen& one : frozen_files(kFormat1)) {
    const Info described = info(one.file);
    seen[described.fitted ? "fitted dimensions" : "dimensions"].insert(
        static_cast<int>(described.degree.size()));
    if (described.fitted) continue;
    const codec::v1::SamplesBody body(codec::read_container(one.file).old_samples.value());
    seen["storage"].insert(static_cast<int>(body.header.storage));
    if (body.frames.empty()) continue;
    const auto frame = body.frame(0);
    const codec::v1::FrameHeader& header = frame.header;
    const codec::SplineHeader& spline = frame.spline.header;
    seen["types"].insert(static_cast<int>(described.dtype));
    seen["targets"].insert(static_cast<int>(described.target));
    seen["corrections"].insert(3 * static_cast<int>(header.corrections) + header.order);
    seen["maps"].insert(!header.codebook ? static_cast<int>(header.map.kind) : 3);
    seen["details"].insert(spline.head == spline.levels ? 0 : spline.tables ? 1 : 2);
    for (const int degree : spline.space.degrees()) seen["degrees"].insert(degree);
    const std::array features = {
        header.specials,
        !spline.mixing.empty(),
        body.frames.size() > 1,
        frame.samples.size() > 1,
        header.map.wide() && header.corrections == codec::v1::Corrections::direct,
        !described.metadata.empty()};
    for (int i = 0; i < std::ssize(features); ++i) {
      if (features[i]) seen["features"].insert(i);
    }
  }
  const std::map<std::string, std::size_t> wanted = {
      {"dimensions", 3}, {"fitted dimensions", 3}, {"storage", 3}, {"types", 8},
      {"targets", 4},    {"corrections", 8},       {"maps", 4},    {"details", 3},
      {"degrees", 6},    {"features", 6}};
  for (const auto& [what, count] : wanted) EXPECT_EQ(seen[what].size(), count) << what;
}

TEST(Frozen, TheFilesOfLaterFormatsCoverEveryMode) {
  for (const int version : {2, 3}) {
    std::vector<Bytes> files;
    for (const Frozen& one : frozen_files(version == 2 ? kFormat2 : kNewest))
      files.push_back(one.file);
    EXPECT_EQ(modes_missing_from(files, version), std::vector<std::string>());
  }
}

TEST(Frozen, TheFilesOfFormat3HaveWhatItAddsToTheHeaderAndLinesBothWays) {
  std::set<std::string> seen;
  for (const Frozen& one : frozen_files(kNewest)) {
    const codec::File file(one.file);
    if (file.part_count() == 0) continue;
    const codec::Header& header = file.sections().header;
    const codec::Part part = file.part(0);
    if (header.stream) seen.insert("slabs");
    if (header.degree > 0) seen.insert("degree");
    if (header.info.target == Target::psnr && header.info.max_error < HUGE_VAL) seen.insert("both");
    if (header.several_parts() && !part.fills.empty()) seen.insert("fills");
    if (part.layers[0].coding == codec::Coding::lines)
      seen.insert(codec::line_axis(part.shape.extent) == 0 ? "rows" : "columns");
  }
  EXPECT_EQ(seen, (std::set<std::string>{"slabs", "degree", "both", "fills", "rows", "columns"}));
}

/// Each way to store positions, and every other field.
Coordinates all_coordinates() {
  std::vector<double> days(40);
  for (std::size_t i = 0; i < days.size(); ++i) days[i] = static_cast<double>(i * (i + 9));
  return {{{.name = "lon", .unit = "degrees_east", .origin = 30, .step = 60, .period = 360},
           {.name = "depth", .positions = {0.1, 0.7, 1e9 / 3}, .precision = 0x1p-24},
           {.name = "member", .fault = "its positions are text"},
           {.name = "t",
            .unit = "days since 1850-01-01",
            .positions = days,
            .calendar = "360_day",
            .kind = Axis::Kind::time}},
          {-90, 90},
          0.5,
          273,
          "nav_lon nav_lat"};
}

TEST(Frozen, CoordinatesComeBackAsTheyWereGiven) {
  const Bytes metadata = info(io::read_file(kFormat1 + "3/coordinates.thb")).metadata;
  const auto fields = [](const Coordinates& all) {
    const auto of = [](const Coordinate& a) {
      return std::tuple(a.name, a.unit, a.positions, a.origin, a.step, a.period, a.calendar, a.kind,
                        a.precision, a.fault);
    };
    std::vector<decltype(of({}))> axes;
    std::ranges::transform(all.axes, std::back_inserter(axes), of);
    return std::tuple(axes, all.valid.lo, all.valid.hi, all.scale, all.offset, all.curvilinear);
  };
  EXPECT_EQ(fields(coordinates_in(metadata)), fields(all_coordinates()));
}

TEST(Frozen, AFillThatFormat2DidNotListIsMissingToTheFunction) {
  // sin(x / 19) cos(y / 17) within 0.01, but for 1e30 from 20 to 29 along both axes.
  const Bytes file = io::read_file(kFormat2 + "unlisted_fill.thb");
  EXPECT_EQ(info(file).fills, std::vector<double>{1e30F});
  std::array<double, 2> values = {};
  Spline::load(file).evaluate(std::array{17.5, 25.0, 24.0, 24.0}, values);
  EXPECT_NEAR(values[0], std::sin(17.5 / 19) * std::cos(25.0 / 17), 0.03);
  EXPECT_TRUE(std::isnan(values[1]));
}

/// Every mode, real data in several blocks, and each kind of fitted spline.
std::map<std::string, Bytes> files_to_freeze() {
  std::map<std::string, Bytes> files;
  for (const Mode& mode : modes()) files[mode.name] = mode.compressed();

  const auto add = [&](const std::string& name, const char* sample,
                       const CompressOptions& options) {
    files[name] = compress(
        io::read_dataset(THB_SOURCE_DIR "/data/" + std::string(sample)).array.view(), options);
  };
  add("camera", "camera.png", within(24));
  add("cell", "cell.png", within(2));
  add("cell_best", "cell.png", within(8, Effort::best));
  add("cell_large_blocks", "cell.png",
      {.target = Target::max_error, .value = 12, .effort = Effort::best, .tune = Tune::size});
  add("coffee", "coffee.png", {.target = Target::psnr, .value = 28});
  add("ecg", "ecg.npy", within(24));
  add("text", "text.png", within(3));

  const Array steps = noisy_ridge({10, 20}, 0.05);
  for (const Target target : {Target::max_error, Target::rel_error}) {
    ByteWriter out;
    const auto sink = [&](ByteSpan bytes) { out.raw(bytes); };
    Writer writer(sink, {Dtype::f32, {20}}, {.target = target, .value = 0.01});
    writer.write(steps.view());
    writer.flush();
    writer.write(noisy_ridge({7, 20}, 0.5).view());
    writer.finish();
    files[target == Target::max_error ? "stream" : "stream_relative"] = out.bytes;
  }
  files["psnr_bounded"] =
      compress(steps.view(), {.target = Target::psnr, .value = 40, .max_error = 0.03});
  files["degree"] =
      compress(steps.view(), {.target = Target::max_error, .value = 0.03, .degree = 2});
  const Bytes placed = metadata_with(all_coordinates(), {});
  files["coordinates"] = compress(noisy_ridge({40, 2, 3, 6}, 0.05).view(),
                                  {.target = Target::max_error, .value = 0.03, .metadata = placed});
  const Array filled = sampled(Dtype::f32, {40, 50}, [](double x, double y, double z) {
    return x + y < 20 ? 1e30 : ridge(x, y, z);
  });
  files["parts_fills"] = compress_in_parts(filled.view(), within(0.01), 10);
  std::mt19937_64 heights(16);
  const Array rows = sampled(Dtype::i16, {20, 300}, [&](double, double y, double) {
    return 37 * y + 12 * std::round(9 * uniform(heights));
  });
  files["lines_rows"] = compress(rows.view());

  Array holed = noisy_ridge({40, 50}, 0.05);
  std::fill_n(reinterpret_cast<float*>(holed.data.data()) + 130, 9, NAN);
  files["fit_lifted"] = fit(holed.view(), {.max_error = 0.05}).save(Bytes{1, 2, 3});
  files["fit_lifted_volume"] =
      fit(noisy_ridge({12, 14, 16}, 0.05, Dtype::f16).view(), {.max_error = 0.1}).save();
  files["fit_boxes"] =
      fit(noisy_ridge({40, 50}, 0, Dtype::u8).view(), {.max_error = 2, .scheme = Scheme::pbox})
          .save();
  const auto front = [](std::span<const double> x) {
    return std::tanh(20 * (x.front() - x.back() / 3 - 0.3));
  };
  const std::vector<Interval> square(2, {0, 1});
  files["fit_formula"] = fit(front, square, {.max_error = 1e-3}).save();
  files["fit_paper"] =
      fit(front, square, {.max_error = 1e-2, .degree = {2}, .scheme = Scheme::paper}).save();
  std::mt19937_64 random(15);
  std::vector<double> points, values;
  while (values.size() < 500) {
    points.push_back(uniform(random));
    values.push_back(front({&points.back(), 1}));
  }
  files["fit_points"] = fit_scattered(points, 1, values, {.max_error = 1e-3}).save();
  return files;
}

// Adds the files that the folder of the newest format lacks, and leaves the others alone:
//   codec_test --gtest_also_run_disabled_tests --gtest_filter='*Freeze'
TEST(Frozen, DISABLED_Freeze) {
  std::filesystem::create_directories(kNewest);
  std::ofstream list(kNewest + "checksums.txt", std::ios::app);
  for (const auto& [stem, file] : files_to_freeze()) {
    const std::string name = stem + ".thb";
    if (std::filesystem::exists(kNewest + name)) continue;
    std::ofstream(kNewest + name, std::ios::binary)
        .write(reinterpret_cast<const char*>(file.data()), std::ssize(file));
    list << std::hex << checksum_of(decoded(file)) << " " << name << "\n";
  }
  EXPECT_TRUE(list.flush());
}

TEST(Frozen, DamageBehindAValidChecksumIsRefusedOrDecodesToTheStatedSize) {
  std::mt19937_64 random(8);
  int refused = 0;
  for (const Frozen& one : frozen_files()) {
    for (int trial = 0; trial < 12; ++trial) {
      Bytes file = one.file;
      file[5 + random() % (trial % 2 == 0 ? std::min<std::size_t>(50, file.size() - 5)
                                          : file.size() - 5)] ^= 1 << random() % 8;
      seal(file);
      try {
        const Array array = decompress(file, {.threads = 1, .max_bytes = 1 << 20});
        EXPECT_EQ(array.shape, info(file).shape);
      } catch (const Error&) {
        ++refused;
      }
    }
  }
  EXPECT_GT(refused, 0);
}

}  // namespace
}  // namespace thb::test
