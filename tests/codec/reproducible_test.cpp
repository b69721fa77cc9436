
#include <set>

#include "codec/round_trip.hpp"
#include "format/frame.hpp"
#include "support/kernels.hpp"

namespace thb::test {
namespace {

using codec::Corrections;

struct Case {
  Array array;
  CompressOptions options;
};

/// Between them: several blocks, both coders of details, and every kind of correction.
const std::vector<Case>& cases() {
  static const std::vector<Case> all = [] {
    Array colour = noisy_ridge({90, 100, 3}, 0.3, Dtype::u8);
    colour.channels = true;
    Array holed = noisy_ridge({21, 40, 43}, 0.2);
    std::fill_n(holed.data.begin() + 40000, 9000, 0xff);
    return std::vector<Case>{{noisy_ridge({530, 540}, 0.2),
                              {.target = Target::psnr, .value = 45, .effort = Effort::fast}},
                             {noisy_ridge({530, 540}, 0.2), within(0.01)},
                             {sampled(Dtype::f32, {530, 540}, ridge), within(0.02)},
                             {noisy_ridge({40, 50, 60}, 0),
                              {.target = Target::psnr, .value = 70, .effort = Effort::fast}},
                             {noisy_ridge({130, 150}, 0), within(2e-3, Effort::fast)},
                             {holed, within(0.01, Effort::fast)},
                             {colour, within(1, Effort::best)},
                             {noisy_ridge({3, 2, 9, 20, 30}, 0.01, Dtype::f64), {}}};
  }();
  return all;
}

const std::vector<Bytes>& files() {
  static const std::vector<Bytes> all = [] {
    std::vector<Bytes> compressed;
    for (const Case& one : cases()) compressed.push_back(compress(one.array.view(), one.options));
    return compressed;
  }();
  return all;
}

TEST(Reproducible, TheCasesCoverEveryKindOfCorrection) {
  std::set<Corrections> kinds;
  for (const Bytes& file : files()) {
    const codec::Part part = codec::File(file).part(0);
    codec::Allowance allowance(UINT64_MAX);
    const auto layer =
        codec::FieldLayer::read(part.layers[0], part.shape_of(part.layers[0]), allowance);
    kinds.insert(codec::read_frame(layer.field, layer.bytes).corrections);
  }
  EXPECT_EQ(kinds.size(), 5);
}

TEST(Reproducible, EverySimdTargetDecodesTheSameBitsAndKeepsTheBound) {
  for (std::size_t i = 0; i < files().size(); ++i) {
    const Array expected = decompress(files()[i]);
    for_each_simd_target([&] {
      EXPECT_TRUE(decompress(files()[i]).data == expected.data) << i << " " << use_avx2;
      EXPECT_TRUE(compress(cases()[i].array.view(), cases()[i].options) == files()[i])
          << i << " " << use_avx2;
    });
  }
}

TEST(Reproducible, TheThreadCountChangesNoByte) {
  for (std::size_t i = 0; i < files().size(); ++i) {
    const Array expected = decompress(files()[i], {.threads = 1});
    for (const int threads : {1, 2, 7}) {
      CompressOptions options = cases()[i].options;
      options.threads = threads;
      EXPECT_TRUE(compress(cases()[i].array.view(), options) == files()[i]) << i;
      EXPECT_TRUE(decompress(files()[i], {.threads = threads}).data == expected.data) << i;
    }
  }
}

TEST(Reproducible, ARegionEqualsThatPartOfTheWhole) {
  std::mt19937_64 random(3);
  std::vector<Bytes> all = files();
  all.push_back(compress(make_array(Dtype::u16, {9, 8}).view()));
  all.push_back(compress(
      sampled(Dtype::u8, {9, 8}, [&](double, double, double) { return random() % 256; }).view()));
  for (const Bytes& file : all) {
    const Array full = decompress(file);
    for (int trial = 0; trial < 8; ++trial) {
      const std::vector<Range> region = random_region(full.shape, trial == 0, random);
      EXPECT_TRUE(decompress(file, {region}).data == cut_out(full, region).data);
    }
  }
}

TEST(Reproducible, ARegionOutsideTheArrayIsAUsageError) {
  EXPECT_TRUE(fails(Status::invalid_argument, "0:531 does not fit axis 0", [] {
    decompress(files()[0], {.region = {{0, 531}}});
  }));
}

TEST(Reproducible, StridesChangeNothing) {
  const Array array = noisy_ridge({40, 30}, 0.1);
  // Transposed, with the rows reversed, and not aligned.
  Bytes memory(array.data.size() + 1);
  const MutableView turned{memory.data() + 1 + 39 * 4, Dtype::f32, {40, 30}, {-4, 160}};
  copy_samples(array.view(), turned);
  const Bytes file = compress(array.view(), within(0.02));
  EXPECT_EQ(compress({turned.data, turned.dtype, turned.shape, turned.strides}, within(0.02)),
            file);

  decompress(file, turned);
  Array back = make_array(Dtype::f32, {40, 30});
  copy_samples({turned.data, turned.dtype, turned.shape, turned.strides}, back.mutable_view());
  EXPECT_EQ(back.data, decompress(file).data);
  EXPECT_TRUE(fails(Status::invalid_argument, "f32 of shape 40,30", [&] {
    decompress(file, {memory.data(), Dtype::f32, {30, 40}});
  }));
}

TEST(Reproducible, ProgressRisesToOne) {
  std::vector<double> seen;
  CompressOptions options = cases()[1].options;
  options.progress = [&](double share) { seen.push_back(share); };
  compress(cases()[1].array.view(), options);
  ASSERT_GT(seen.size(), 3);
  EXPECT_TRUE(std::ranges::is_sorted(seen));
  EXPECT_EQ(seen.back(), 1);
}

}  // namespace
}  // namespace thb::test
