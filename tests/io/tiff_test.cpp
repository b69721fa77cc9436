#include "io/helpers.hpp"
#include "io/image/tiff_file.hpp"

namespace thb::io {
namespace {

using Tags = std::vector<std::pair<std::uint32_t, std::uint32_t>>;

// Has libtiff write one page of these chunks. Later tags override earlier ones.
void add_page(const TiffFile& file, const Tags& tags, std::vector<Bytes> chunks) {
  TIFFSetField(file.get(), TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
  TIFFSetField(file.get(), TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
  for (const auto& [tag, value] : tags) ASSERT_EQ(TIFFSetField(file.get(), tag, value), 1) << tag;
  const auto write = TIFFIsTiled(file.get()) != 0 ? TIFFWriteEncodedTile : TIFFWriteEncodedStrip;
  for (std::size_t i = 0; i < chunks.size(); ++i) {
    if (chunks[i].empty()) continue;
    ASSERT_GT(write(file.get(), i, chunks[i].data(), static_cast<tmsize_t>(chunks[i].size())), 0);
  }
  ASSERT_EQ(TIFFWriteDirectory(file.get()), 1);
}

Tags page_of(std::uint32_t height, std::uint32_t width, std::uint32_t bits, const Tags& more = {}) {
  Tags tags = {
      {TIFFTAG_IMAGELENGTH, height}, {TIFFTAG_IMAGEWIDTH, width}, {TIFFTAG_BITSPERSAMPLE, bits}};
  tags.insert(tags.end(), more.begin(), more.end());
  return tags;
}

std::string tiff_of(const Tags& tags, const std::vector<Bytes>& chunks, const char* mode = "w") {
  const TiffFile file({}, mode);
  add_page(file, tags, chunks);
  return std::string(as_text(file.contents()));
}

TEST(Tiff, TilesInSeparatePlanesAreInterleavedInEveryByteOrderAndCodec) {
  // Two planes of two tiles. A sample is 1000 * plane + 20 * y + x.
  std::vector<Bytes> tiles;
  for (int tile = 0; tile < 4; ++tile) {
    Bytes& bytes = tiles.emplace_back();
    for (int i = 0; i < 256; ++i) {
      const int value = 1000 * (tile / 2) + 20 * (i / 16) + 16 * (tile % 2) + i % 16;
      bytes.push_back(value & 255);
      bytes.push_back(value >> 8);
    }
  }
  Values expected;
  for (int i = 0; i < 3 * 20; ++i) expected.insert(expected.end(), {1.0 * i, 1000.0 + i});
  for (const char* mode : {"wl", "wb", "w8"}) {
    for (const int codec :
         {COMPRESSION_NONE, COMPRESSION_LZW, COMPRESSION_ADOBE_DEFLATE, COMPRESSION_ZSTD}) {
      const Tags tags = page_of(3, 20, 16,
                                {{TIFFTAG_SAMPLESPERPIXEL, 2},
                                 {TIFFTAG_PLANARCONFIG, PLANARCONFIG_SEPARATE},
                                 {TIFFTAG_TILEWIDTH, 16},
                                 {TIFFTAG_TILELENGTH, 16},
                                 {TIFFTAG_COMPRESSION, codec}});
      const Array array = parse(tiff_of(tags, tiles, mode)).array;
      EXPECT_EQ(array.shape, (Shape{3, 20, 2}));
      EXPECT_EQ(values_of(array), expected) << mode << ' ' << codec;
    }
  }
}

TEST(Tiff, PackedAndHalfSamplesAreWidened) {
  const Dataset twelve = parse(tiff_of(page_of(1, 2, 12), {{0xab, 0xcd, 0xef}}));
  EXPECT_EQ(values_of(twelve.array), (Values{0xabc, 0xdef}));
  EXPECT_EQ(twelve.metadata.maxval, 4095U);
  const Tags fax = page_of(2, 2, 1, {{TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISWHITE}});
  EXPECT_EQ(values_of(parse(tiff_of(fax, {{0x80, 0x40}})).array), (Values{0, 255, 255, 0}));
  const Tags half = page_of(1, 3, 16, {{TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_IEEEFP}});
  EXPECT_EQ(values_of(parse(tiff_of(half, {{0, 0x3c, 0, 0xc5, 1, 0}})).array),
            (Values{1, -5, 0x1p-24}));
}

TEST(Tiff, OverviewsAreSkippedAndUnlikePagesAreRefused) {
  const TiffFile file({}, "w");
  add_page(file, page_of(1, 2, 8), {{1, 2}});
  add_page(file, page_of(1, 1, 8, {{TIFFTAG_SUBFILETYPE, FILETYPE_REDUCEDIMAGE}}), {{9}});
  add_page(file, page_of(1, 2, 8), {{3, 4}});
  const Array array = parse(as_text(file.contents())).array;
  EXPECT_EQ(array.shape, (Shape{2, 1, 2}));
  EXPECT_EQ(values_of(array), (Values{1, 2, 3, 4}));
  add_page(file, page_of(1, 1, 8), {{5}});
  EXPECT_TRUE(unreadable(as_text(file.contents()), "page 3 differs"));
}

TEST(Tiff, TilesThatASparseFileLeavesOutAreZero) {
  const Tags tags = page_of(1, 17, 8, {{TIFFTAG_TILEWIDTH, 16}, {TIFFTAG_TILELENGTH, 16}});
  Values expected(16, 7);
  expected.push_back(0);
  EXPECT_EQ(values_of(parse(tiff_of(tags, {Bytes(256, 7), {}})).array), expected);
}

TEST(Tiff, AHeaderThatClaimsTooMuchIsRefused) {
  for (const int codec :
       {COMPRESSION_NONE, COMPRESSION_LZW, COMPRESSION_ADOBE_DEFLATE, COMPRESSION_ZSTD}) {
    // The two sizes are the only 16-bit fields of value 0x0101.
    std::string file =
        tiff_of(page_of(257, 257, 8, {{TIFFTAG_COMPRESSION, codec}}), {Bytes(257 * 257)});
    const std::string field("\3\0\1\0\0\0\1\1", 8);
    for (std::size_t at = 0; (at = file.find(field)) != file.npos;)
      file.replace(at + 6, 2, "\xff\xff");
    EXPECT_TRUE(unreadable(file, codec == COMPRESSION_NONE ? "" : "header is wrong")) << codec;
  }
}

TEST(Tiff, ANoDataValueIsWrittenAsGdalsTagAndReadAsASample) {
  Dataset dataset = ramp(Dtype::f32, {2, 2});
  dataset.nodata = -9999;
  EXPECT_EQ(parse(written(dataset, Format::tiff)).nodata, -9999);
  dataset.metadata.tiff_tags[kGdalNodata] = bytes_of("-3.4028235e+38");
  EXPECT_EQ(parse(written(dataset, Format::tiff)).nodata, std::numeric_limits<float>::lowest());
}

TEST(Tiff, CmykStaysCmykAndIsNotWrittenAsRgba) {
  const Tags tags = page_of(
      1, 1, 8, {{TIFFTAG_SAMPLESPERPIXEL, 4}, {TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_SEPARATED}});
  const Dataset back = parse(written(parse(tiff_of(tags, {{1, 2, 3, 4}})), Format::tiff));
  EXPECT_EQ(back.metadata.tiff_tags.at(kPhotometric), (Bytes{PHOTOMETRIC_SEPARATED, 0}));
  EXPECT_TRUE(refused([&] { written(back, Format::png); }, "neither grey nor RGB"));
}

}  // namespace
}  // namespace thb::io
