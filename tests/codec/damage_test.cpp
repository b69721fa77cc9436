#include "codec/round_trip.hpp"
#include "io/file.hpp"

namespace thb::test {
namespace {

Bytes small_file() {
  const Bytes note = {1, 2, 3};
  CompressOptions options = within(0.05);
  options.metadata = note;
  return compress(noisy_ridge({20, 24}, 0.05).view(), options);
}

/// The file with one more section after its version.
Bytes with_section(Bytes file, std::uint8_t tag) {
  const Bytes section = {tag, 2, 7, 7};
  file.insert(file.begin() + 5, section.begin(), section.end());
  seal(file);
  return file;
}

TEST(Damage, EveryTruncationIsRefused) {
  const Bytes file = small_file();
  for (std::size_t size = 0; size < file.size(); ++size) {
    EXPECT_TRUE(fails(Status::bad_data, "", [&] { decompress(ByteSpan(file).first(size)); }))
        << size;
  }
}

TEST(Damage, EveryFlippedBitIsRefused) {
  const Bytes file = small_file();
  for (std::size_t bit = 0; bit < 8 * file.size(); ++bit) {
    Bytes damaged = file;
    damaged[bit / 8] ^= 1 << bit % 8;
    EXPECT_THROW(decompress(damaged), Error) << bit;
  }
}

TEST(Damage, ANewerVersionIsNamed) {
  Bytes file = small_file();
  file[4] = 4;
  EXPECT_TRUE(fails(Status::newer_format, "version 4", [&] { info(file); }));
}

TEST(Damage, UnknownSectionsAreSkippedOnlyIfOptional) {
  const Bytes file = small_file();
  EXPECT_EQ(decompress(with_section(file, 0x90)).data, decompress(file).data);
  EXPECT_EQ(info(with_section(file, 0x90)).metadata, (Bytes{1, 2, 3}));
  EXPECT_TRUE(fails(Status::newer_format, "tag 9", [&] { info(with_section(file, 9)); }));
}

TEST(Damage, TheCallerLimitsTheDecodedSize) {
  const Bytes file = small_file();
  EXPECT_EQ(decompress(file, {.max_bytes = 1920}).data.size(), 1920);
  EXPECT_TRUE(fails(Status::limit_exceeded, "1920 bytes; the limit is 1919",
                    [&] { decompress(file, {.max_bytes = 1919}); }));
}

TEST(Damage, AShapeThatTheFileCannotHoldIsRefusedBeforeAllocating) {
  const Bytes file = small_file();
  const codec::Sections sections = codec::read_container(file);
  const auto claiming = [&](std::vector<std::size_t> shape) {
    codec::Header header = sections.header;
    header.info.shape = std::move(shape);
    ByteWriter out;
    codec::PartWriter(header, {}, [&](ByteSpan bytes) {
      out.raw(bytes);
    }).write(codec::checked_part(sections, 0));
    return out.bytes;
  };
  EXPECT_TRUE(fails(Status::bad_data, "ends too early", [&] {
    decompress(claiming({100000, 100000}));
  }));
  EXPECT_TRUE(fails(Status::limit_exceeded, "2^40", [&] {
    decompress(claiming({1 << 30, 1 << 30}));
  }));
}

TEST(Damage, SmallFilesOfFormat1ThatAskForMuchWorkAreRefused) {
  const auto file = [](const std::string& name) {
    return io::read_file(THB_SOURCE_DIR "/tests/cases/" + name);
  };
  const DecompressOptions small = {.max_bytes = 1 << 20};
  EXPECT_TRUE(fails(Status::bad_data, "value map", [&] { decompress(file("wide_u8.thb")); }));
  EXPECT_TRUE(fails(Status::limit_exceeded, "working memory", [&] {
    decompress(file("head_region.thb"), {.region = {{0, 1}, {0, 1}}, .max_bytes = 1 << 20});
  }));
  EXPECT_TRUE(
      fails(Status::limit_exceeded, "working memory", [&] { info(file("info_mesh.thb"), small); }));
  EXPECT_TRUE(fails(Status::limit_exceeded, "working memory",
                    [&] { decompress(file("rungs.thb"), small); }));
  EXPECT_EQ(info(file("rungs.thb"), small).shape, (std::vector<std::size_t>{100, 2, 2, 2}));
}

}  // namespace
}  // namespace thb::test
