#include <filesystem>
#include <fstream>
#include <sstream>

#include "codec/modes.hpp"
#include "codec/round_trip.hpp"
#include "io/dataset.hpp"

namespace thb::test {
namespace {

const std::string kSource = THB_SOURCE_DIR;

/// The cells of each line after the header.
std::vector<std::vector<std::string>> read_rows(const std::string& path) {
  std::ifstream file(path);
  std::vector<std::vector<std::string>> rows;
  std::string line;
  for (std::getline(file, line); std::getline(file, line);) {
    std::istringstream cells(line);
    auto& row = rows.emplace_back();
    for (std::string cell; std::getline(cells, cell, ',');) row.push_back(cell);
  }
  return rows;
}

TEST(Size, NoFileOfTheBaselineGrowsByOnePercent) {
  const auto rows = read_rows(kSource + "/tests/codec/size_baseline.csv");
  ASSERT_FALSE(rows.empty());
  for (const auto& row : rows) {
    const Array array = io::read_dataset(kSource + "/data/" + row[0]).array;
    for (std::size_t e = 0; e < kEfforts.size(); ++e) {
      CompressOptions options = within(std::stod(row[2]), kEfforts[e]);
      if (row[1] == "psnr") options.target = Target::psnr;
      EXPECT_LE(compress(array.view(), options).size(), 1.01 * std::stod(row[3 + e]))
          << row[0] << " " << row[1] << " " << row[2] << ", effort " << e;
    }
  }
}

TEST(Size, EveryCorpusRowKeepsItsBoundAndBeatsTheBestPeerOnAverage) {
  const std::string corpus = kSource + "/../shared/corpus/";
  if (!std::filesystem::exists(corpus + "peers.csv"))
    GTEST_SKIP() << "../shared/corpus is not there";
  const auto rows = read_rows(corpus + "peers.csv");
  double log_sum = 0;
  for (const auto& row : rows) {
    const Array array = io::read_dataset(corpus + row[0]).array;
    const Bytes file = compress(array.view(), within(std::stod(row[2])));
    EXPECT_TRUE(restores(array, file, std::stod(row[2]))) << row[0];
    double peer = HUGE_VAL;
    for (std::size_t i = 4; i < row.size(); ++i)
      peer = row[i].size() > 1 ? std::min(peer, std::stod(row[i])) : peer;
    EXPECT_LE(file.size(), 1.1 * peer) << row[0] << " at " << row[2];
    log_sum += std::log(static_cast<double>(file.size()) / peer);
  }
  EXPECT_LE(std::exp(log_sum / static_cast<double>(rows.size())), 0.66);
}

TEST(Size, AnExtrudedFrontPaysOnlyForTheOutlineOfItsPlateaus) {
  const Array front = sampled(Dtype::f32, {120, 120}, [](double x, double y, double) {
    return std::tanh((x - y / 3 - 35) / 9);
  });
  EXPECT_LT(compress(front.view(), within(0.02)).size(), 300);
}

TEST(Size, TerracesCostLittleMoreThanTheirHeights) {
  // A bound of 1 leaves 256 heights, which is a byte for each terrace.
  const std::size_t heights = kTerraceRows * kTerracesInRow;
  EXPECT_LT(compress(terraces().view(), within(1, Effort::best)).size(), 1.3 * heights);
}

TEST(Size, UnevenLevelsCostLittleMoreThanAtTheBestEffort) {
  const Array stack = stacked_levels(5, 80);
  for (const double bound : {0.02, 0.2, 2.0, 20.0}) {
    const Bytes file = compress(stack.view(), within(bound));
    EXPECT_TRUE(restores(stack, file, bound));
    EXPECT_LT(file.size(), 1.35 * compress(stack.view(), within(bound, Effort::best)).size())
        << bound;
  }
}

TEST(Size, AnAxisAlongWhichNothingChangesCostsNextToNothing) {
  const auto bytes = [](const std::vector<std::size_t>& shape) {
    const auto profile = [](double x, double, double) { return std::exp(std::sin(x)); };
    return compress(sampled(Dtype::f32, shape, profile).view(), {}).size();
  };
  constexpr std::size_t kColumns = 30;
  EXPECT_LT(bytes({3000, kColumns}), kColumns * sizeof(float) + 40);
  EXPECT_LT(bytes({30, 100, kColumns}), kColumns * sizeof(float) + 40);
}

Array wavy_volume() {
  return sampled(Dtype::f64, {48, 48, 48}, [](double x, double y, double z) {
    return std::sin(0.19 * x + 0.15 * y + 0.13 * z + 1e-3 * x * y) +
           std::cos(0.11 * y) * std::sin(0.2 * z);
  });
}

TEST(Size, ASmoothVolumeShrinksAsItsBoundGrows) {
  const Array array = wavy_volume();
  std::size_t before = array.data.size();
  for (const double bound : {4e-6, 1.2e-5, 4e-5, 1.2e-4, 4e-4}) {
    const std::size_t bytes = compress(array.view(), within(bound)).size();
    EXPECT_LT(bytes, before) << bound;
    before = bytes;
  }
}

TEST(Size, TheSplineCarriesSmoothDataAtATightBound) {
  const auto chirp = [](double x, double, double) { return std::sin(6e-6 * x * x); };
  for (const Array& array : {wavy_volume(), sampled(Dtype::f64, {20000}, chirp)}) {
    const Bytes file = compress(array.view(), within(2e-8));
    EXPECT_TRUE(restores(array, file, 2e-8));
    EXPECT_GT(info(file).spline_bytes, info(file).correction_bytes);
  }
}

TEST(Size, AConstantArrayTakesUnder100Bytes) {
  for (const double value : {3.25, static_cast<double>(NAN)}) {
    const Array array =
        sampled(Dtype::f64, {7, 20, 30, 40}, [&](double, double, double) { return value; });
    EXPECT_LT(compress(array.view(), within(1e-3)).size(), 100);
  }
}

TEST(Size, NoiseTakesNoMoreThanItsRawSizeAndAHeader) {
  std::mt19937_64 random(6);
  for (const Dtype dtype : kTypes) {
    Array array = make_array(dtype, {130, 140});
    for (auto& byte : array.data) byte = static_cast<std::uint8_t>(random());
    const Bytes file = compress(array.view());
    EXPECT_LE(file.size(), array.data.size() + 32);
    EXPECT_TRUE(restores(array, file, 0));
  }
}

TEST(Size, FloatsOnALadderCostAboutWhatTheIntegersDo) {
  const Array counts = io::read_dataset(kSource + "/data/ecg.npy").array;
  const auto values = doubles(counts);
  const double integers = static_cast<double>(compress(counts.view()).size());
  const std::vector<std::function<double(double)>> converters = {
      [](double k) { return k / 32768; }, [](double k) { return (k - 1024) / 200; },
      [](double k) { return static_cast<float>(k) * 0.0123F + 7.7F; }};
  for (std::size_t i = 0; i < converters.size(); ++i) {
    for (const Dtype dtype : {Dtype::f32, Dtype::f64}) {
      const Array floats = sampled(dtype, {values.size()}, [&](double x, double, double) {
        return converters[i](values[static_cast<std::size_t>(x)]);
      });
      const Bytes file = compress(floats.view());
      EXPECT_TRUE(restores(floats, file, 0));
      EXPECT_LT(file.size(), 1.06 * integers) << i << " " << name_of(dtype);
    }
  }
}

TEST(Size, IntegersOnALadderCostWhatTheirRungsDo) {
  const Array bytes = noisy_ridge({60, 70}, 0.3, Dtype::u8);
  const auto values = doubles(bytes);
  const Array widened = sampled(Dtype::u16, {60, 70}, [&](double x, double y, double) {
    return 257 * values[static_cast<std::size_t>(y * 70 + x)];
  });
  for (const double bound : {0, 1}) {
    const Bytes file = compress(widened.view(), within(257 * bound));
    EXPECT_TRUE(restores(widened, file, 257 * bound));
    EXPECT_LT(file.size(),
              1.05 * static_cast<double>(compress(bytes.view(), within(bound)).size()));
  }
}

TEST(Size, ABoundBelowTheTypesPrecisionGivesExactValues) {
  const Array array = noisy_ridge({50, 60}, 0.1);
  EXPECT_EQ(decompress(compress(array.view(), within(1e-12))).data, array.data);
}

TEST(Size, MissingSamplesCostLittleMoreThanTheirOutline) {
  const auto holed = [](double filler) {
    return sampled(Dtype::f32, {200, 240}, [=](double x, double y, double z) {
      return filler != 0 && std::hypot(x - 120, y - 100) < 60
                 ? filler
                 : std::sin(x / 5) * std::cos(y / 7) + ridge(x, y, z);
    });
  };
  const std::size_t complete = compress(holed(0).view(), within(0.01)).size();
  for (const double filler : {static_cast<double>(NAN), 1e30, -9999.0}) {
    const Bytes file = compress(holed(filler).view(), within(0.01));
    EXPECT_TRUE(restores(holed(filler), file, 0.01));
    EXPECT_LT(info(file).mask_bytes, 150);
    EXPECT_LT(file.size(), 1.5 * static_cast<double>(complete)) << filler;
  }
}

TEST(Size, ChannelsThatAgreeCostLittleMoreThanOne) {
  for (const double noise : {0.0, 0.2}) {
    const Array grey = noisy_ridge({150, 160}, noise);
    const auto values = doubles(grey);
    Array colour = sampled(Dtype::f32, {150, 160, 3}, [&](double, double x, double y) {
      return values[static_cast<std::size_t>(y * 160 + x)];
    });
    colour.channels = true;
    const Bytes file = compress(colour.view(), within(0.002));
    EXPECT_TRUE(restores(colour, file, 0.002));
    EXPECT_LT(file.size(), 1.6 * static_cast<double>(compress(grey.view(), within(0.002)).size()))
        << noise;
  }
}

}  // namespace
}  // namespace thb::test
