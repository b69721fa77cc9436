// Layers, parts and slabs.
#include "codec/modes.hpp"
#include "codec/round_trip.hpp"

namespace thb::test {
namespace {

const std::vector<Bytes>& mode_files() {
  static const std::vector<Bytes> files = [] {
    std::vector<Bytes> all;
    for (const Mode& mode : modes()) all.push_back(mode.compressed());
    return all;
  }();
  return files;
}

TEST(Modes, TheEncoderChoosesEveryOneFromTheData) {
  EXPECT_EQ(modes_missing_from(mode_files(), codec::kFormatVersion), std::vector<std::string>());
}

TEST(Modes, EachKeepsItsBoundAndARegionEqualsThatPartOfTheWhole) {
  std::mt19937_64 random(4);
  for (std::size_t i = 0; i < modes().size(); ++i) {
    const Mode& mode = modes()[i];
    const Bytes& file = mode_files()[i];
    EXPECT_TRUE(restores(mode.array, file, info(file).max_error, mode.options.nodata)) << mode.name;
    const Array full = decompress(file);
    for (int trial = 0; trial < 10; ++trial) {
      const std::vector<Range> region = random_region(full.shape, trial == 0, random);
      EXPECT_TRUE(decompress(file, {region}).data == cut_out(full, region).data) << mode.name;
    }
  }
}

TEST(Modes, StridesChangeNeitherTheFileNorItsSamples) {
  for (std::size_t i = 0; i < modes().size(); ++i) {
    const Mode& mode = modes()[i];
    // In Fortran's order, and not aligned.
    Bytes memory(mode.array.data.size() + 1);
    MutableView turned{
        memory.data() + 1, mode.array.dtype, mode.array.shape, {}, mode.array.channels};
    auto stride = static_cast<std::ptrdiff_t>(size_of(turned.dtype));
    for (const std::size_t length : turned.shape)
      turned.strides.push_back(std::exchange(stride, stride * static_cast<std::ptrdiff_t>(length)));
    const View same{turned.data, turned.dtype, turned.shape, turned.strides, turned.channels};
    copy_samples(mode.array.view(), turned);
    EXPECT_TRUE(compress_in_parts(same, mode.options, mode.part_bits) == mode_files()[i])
        << mode.name;
    decompress(mode_files()[i], turned);
    Array back = mode.array;
    copy_samples(same, back.mutable_view());
    EXPECT_TRUE(back.data == decompress(mode_files()[i]).data) << mode.name;
  }
}

TEST(Modes, DamageBehindValidChecksumsIsRefusedOrDecodesToTheStatedSize) {
  std::mt19937_64 random(9);
  int refused = 0;
  for (const Bytes& intact : mode_files()) {
    for (int trial = 0; trial < 40; ++trial) {
      Bytes file = intact;
      file[5 + random() % std::min<std::size_t>(trial % 2 == 0 ? 40 : SIZE_MAX, file.size() - 5)] ^=
          1 << random() % 8;
      seal(file);
      try {
        const DecompressOptions options = {.threads = 1, .max_bytes = 1 << 17};
        EXPECT_EQ(decompress(file, options).shape, info(file, options).shape);
      } catch (const Error&) {
        ++refused;
      }
    }
  }
  EXPECT_GT(refused, 0);
}

TEST(Parts, AnyCutKeepsTheBoundWhateverTheAxes) {
  std::mt19937_64 random(5);
  for (const auto& shape :
       std::vector<std::vector<std::size_t>>{{700}, {5, 1, 130}, {3, 4, 5, 6, 7}, {9, 11, 3}}) {
    for (const int part_bits : {1, 6, 8}) {
      Array array = noisy_ridge(shape, 0.1);
      array.channels = shape.back() == 3;
      const Bytes file = compress_in_parts(array.view(), within(0.05, Effort::fast), part_bits);
      EXPECT_GE(codec::File(file).part_count(), sample_count(shape) >> part_bits);
      EXPECT_TRUE(restores(array, file, 0.05));
      const std::vector<Range> region = random_region(shape, false, random);
      EXPECT_TRUE(decompress(file, {region}).data == cut_out(decompress(file), region).data);
    }
  }
}

TEST(Parts, ARegionChecksOnlyThePartsThatItNeeds) {
  const Array array = noisy_ridge({64, 32}, 0.1);
  Bytes file = compress_in_parts(array.view(), within(0.01), 9);
  const Array first = decompress(file, {.region = {{0, 48}}});
  file[file.size() - 20] ^= 1;
  EXPECT_EQ(decompress(file, {.region = {{0, 48}}}).data, first.data);
  EXPECT_TRUE(fails(Status::bad_data, "checksum", [&] {
    decompress(file, {.region = {{0, 49}}});
  }));
  EXPECT_TRUE(fails(Status::bad_data, "checksum", [&] { info(file); }));
}

TEST(Parts, EveryTruncationAndFlippedBitIsRefused) {
  const Bytes file = compress_in_parts(noisy_ridge({6, 8}, 0.1).view(), within(0.05), 4);
  for (std::size_t size = 0; size < file.size(); ++size)
    EXPECT_THROW(decompress(ByteSpan(file).first(size), {.region = {{0, 1}}}), Error) << size;
  for (std::size_t bit = 0; bit < 8 * file.size(); ++bit) {
    Bytes damaged = file;
    damaged[bit / 8] ^= 1 << bit % 8;
    EXPECT_THROW(decompress(damaged), Error) << bit;
  }
}

TEST(Parts, SlabsComeInOrderAndARelativeBoundSeesThemAll) {
  // The first slab holds nothing but a fill.
  const Array array = sampled(Dtype::f32, {40, 25},
                              [](double x, double y, double) { return y < 10 ? 1e20 : x + y; });
  std::vector<std::size_t> starts;
  Array slab;
  const auto read = [&](std::span<const Range> region) {
    starts.push_back(region[0].begin);
    return (slab = cut_out(array, region)).view();
  };
  ByteWriter out;
  const Info written = compress(ArraySource{array.dtype, array.shape, false, read, 8},
                                {.target = Target::rel_error, .value = 0.125},
                                [&](ByteSpan bytes) { out.raw(bytes); });
  EXPECT_EQ(starts, (std::vector<std::size_t>{0, 10, 20, 30, 0, 10, 20, 30}));
  EXPECT_EQ(written.max_error, (24 + 39 - 10) / 8.0);
  EXPECT_EQ(info(out.bytes).fills, std::vector<double>{1e20F});
  EXPECT_TRUE(restores(array, out.bytes, written.max_error));

  const DecompressOptions options = {.region = {{5, 33}, {2, 9}}};
  ByteWriter joined;
  int slabs = 0;
  codec::File(out.bytes).decode_slabs(options, [&](std::span<const Range>, const View& samples) {
    joined.raw({static_cast<const std::uint8_t*>(samples.data),
                sample_count(samples.shape) * sizeof(float)});
    ++slabs;
  });
  EXPECT_EQ(slabs, 4);
  EXPECT_EQ(joined.bytes, decompress(out.bytes, options).data);
}

TEST(Parts, ThePatchesOfAllPartsTileTheDomain) {
  const Bytes file = compress_in_parts(noisy_ridge({90, 40}, 0).view(), within(0.01), 10);
  double area = 0;
  for (const Patch& patch : Reader(file).patches())
    area += (patch.hi[0] - patch.lo[0]) * (patch.hi[1] - patch.lo[1]);
  EXPECT_EQ(area, 89 * 39);
}

}  // namespace
}  // namespace thb::test
