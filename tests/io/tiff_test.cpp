#include <cmath>

#include "io/helpers.hpp"
#include "io/restore.hpp"
#include "io/tiff/file.hpp"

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

TEST(Tiff, PackedAndHalfSamplesKeepTheirValues) {
  const Dataset twelve = parse(tiff_of(page_of(1, 2, 12), {{0xab, 0xcd, 0xef}}));
  EXPECT_EQ(values_of(twelve.array), (Values{0xabc, 0xdef}));
  EXPECT_EQ(twelve.metadata.maxval, 4095U);
  const Tags fax = page_of(2, 2, 1, {{TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISWHITE}});
  const Dataset page = parse(tiff_of(fax, {{0x80, 0x40}}));
  EXPECT_EQ(values_of(page.array), (Values{1, 0, 0, 1}));
  EXPECT_EQ(values_of(parse(written(page, Format::png)).array), (Values{0, 255, 255, 0}));
  const Tags is_signed = page_of(1, 2, 12, {{TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_INT}});
  EXPECT_EQ(values_of(parse(tiff_of(is_signed, {{0xff, 0xe7, 0xff}})).array), (Values{-2, 2047}));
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
  dataset.metadata.tiff_tags[kGdalNodata] = bytes_of("0");
  EXPECT_EQ(parse(written(dataset, Format::tiff)).nodata, -9999);
  dataset.nodata.reset();
  dataset.metadata.tiff_tags[kGdalNodata] = bytes_of("-3.4028235e+38");
  EXPECT_EQ(parse(written(dataset, Format::tiff)).nodata, std::numeric_limits<float>::lowest());
}

TEST(Tiff, WideIntegersAndHalvesKeepTheirType) {
  for (const Dtype dtype : {Dtype::u64, Dtype::i64, Dtype::f16}) {
    Dataset dataset = ramp(dtype, {2, 3});
    dataset.array.data.back() = 0xf1;
    const Array back = parse(written(dataset, Format::tiff)).array;
    EXPECT_EQ(back.dtype, dtype);
    EXPECT_EQ(back.data, dataset.array.data);
  }
}

TEST(Tiff, FloatsOf24BitsStaySoWhileTheyFit) {
  // 1, -2.5, the smallest, the largest and infinity, as Adobe's Technical Note 3 defines them.
  const Bytes stored = {0, 0, 0x3f, 0, 0x40, 0xc0, 1, 0, 0, 0xff, 0xff, 0x7e, 0, 0, 0x7f};
  const Tags tags = page_of(1, 5, 24, {{TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_IEEEFP}});
  const Dataset dataset = parse(tiff_of(tags, {stored}));
  EXPECT_EQ(values_of(dataset.array), (Values{1, -2.5, 0x1p-78, 0x1.ffffp63, HUGE_VAL}));
  const Dataset back = parse(written(dataset, Format::tiff));
  EXPECT_EQ(back.array.data, dataset.array.data);
  EXPECT_EQ(short_tag(back.metadata.tiff_tags, kBitsPerSample), 24);

  Dataset moved = dataset;
  moved.array.data[0] = 1;
  EXPECT_EQ(parse(written(moved, Format::tiff)).array.data, moved.array.data);
  EXPECT_EQ(write_dataset(moved, Format::tiff, [](ByteSpan) {}).size(), 1U);
}

TEST(Tiff, IntegersOf24BitsAreReadInEitherByteOrder) {
  const Tags tags = page_of(1, 3, 24, {{TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_INT}});
  for (const Bytes& stored :
       {Bytes{0xfe, 0xff, 0xff, 9, 0, 0, 0, 1, 0}, Bytes{0xff, 0xff, 0xfe, 0, 0, 9, 0, 1, 0}}) {
    const Dataset dataset = parse(tiff_of(tags, {stored}));
    EXPECT_EQ(values_of(dataset.array), (Values{-2, 9, 256}));
    EXPECT_TRUE(parse(written(dataset, Format::tiff)).metadata == dataset.metadata);
  }
}

TEST(Tiff, TooManyPagesAreRefusedBeforeLibtiffReadsThem) {
  // The pages after the first are empty, which libtiff would refuse with another cause.
  std::string file = tiff_of(page_of(1, 1, 8), {{1}});
  const std::size_t start = little_endian(as_bytes(file), 4, 4);
  const std::size_t first_link = start + 2 + 12 * little_endian(as_bytes(file), start, 2);
  const auto link = [&](std::size_t at, std::uint32_t to) { std::memcpy(&file[at], &to, 4); };
  std::size_t at = first_link;
  for (int page = 0; page < 1 << 20; ++page) {
    link(at, file.size());
    file.append(6, '\0');
    at = file.size() - 4;
  }
  EXPECT_TRUE(unreadable(file, "over 2^20 pages"));
  link(first_link, start);
  EXPECT_TRUE(unreadable(file, "loop"));
}

TEST(Tiff, AFileOfFormat1ImpliesAlphaOnlyForPictures) {
  const auto has_alpha = [](int version, Dtype dtype, std::size_t channels) {
    Metadata metadata;
    imply_format_1_alpha(
        metadata,
        {.format_version = version, .dtype = dtype, .shape = {3, 3, channels}, .channels = true});
    return short_tag(metadata.tiff_tags, kExtraSamples) == kAlpha;
  };
  EXPECT_TRUE(has_alpha(1, Dtype::u8, 4) && has_alpha(1, Dtype::u16, 2));
  EXPECT_FALSE(has_alpha(1, Dtype::u8, 3) || has_alpha(1, Dtype::f32, 2));
  EXPECT_FALSE(has_alpha(2, Dtype::u8, 4));
}

TEST(Tiff, PagesAndMasksHaveTheBytesThatTheSpecificationGives) {
  const Metadata metadata = {
      .later_tiff_tags = {{2, {{kDescription, {'a'}}}}}, .mask = {0, 300}, .orientation = 6};
  const Bytes packed = {0xf5, 16, 5, 2, 0x8e, 2, 1, 'a', 17, 3, 0, 0xac, 2, 18, 1, 6};
  EXPECT_EQ(pack_metadata(metadata), packed);
  EXPECT_TRUE(unpack_metadata(packed, 1000) == metadata);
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
