#include "io/helpers.hpp"
#include "io/image/image.hpp"
#include "io/image/tiff_tags.hpp"
#include "io/restore.hpp"

namespace thb::io {
namespace {

using namespace std::string_literals;

std::string npy(const std::string& header, const std::string& samples, char version = 1) {
  std::string file = "\x93NUMPY"s + version + '\0' + static_cast<char>(header.size());
  file.append(version == 1 ? 1 : 3, '\0');
  return file + header + samples;
}

Bytes doubles(const Values& values) {
  Bytes bytes(values.size() * 8);
  std::memcpy(bytes.data(), values.data(), bytes.size());
  return bytes;
}

struct Sample {
  Format format;
  Dataset dataset;
};

// One dataset of each kind that each binary format holds.
std::vector<Sample> samples() {
  std::vector<Sample> all;
  const auto pictures = [&](Format format, Dtype dtype, const Shape& channel_counts) {
    for (const std::size_t c : channel_counts) {
      all.push_back({format, ramp(dtype, ImageShape{3, 5, c}.axes(), c > 1)});
      const bool rgba = c == 4 && (dtype == Dtype::u8 || dtype == Dtype::u16);
      if (c == 2 || rgba) mark_alpha(all.back().dataset);
    }
  };
  for (int type = 0; type <= static_cast<int>(Dtype::f64); ++type) {
    all.push_back({Format::npy, ramp(static_cast<Dtype>(type), {2, 1, 3, 2})});
    all.push_back({Format::tiff, ramp(static_cast<Dtype>(type), {2, 3, 5})});
    pictures(Format::tiff, static_cast<Dtype>(type), {1, 2, 3, 4, 6});
  }
  for (const Dtype dtype : {Dtype::u8, Dtype::u16}) {
    pictures(Format::png, dtype, {1, 2, 3, 4});
    pictures(Format::pnm, dtype, {1, 3});
  }
  pictures(Format::pfm, Dtype::f32, {1, 3});
  pictures(Format::bmp, Dtype::u8, {1, 3, 4});
  pictures(Format::tga, Dtype::u8, {1, 2, 3, 4});
  const auto sounds = [&](Format format, Dtype dtype, std::uint32_t bits) {
    for (const Shape& shape : {Shape{20}, Shape{20, 2}, Shape{20, 6}}) {
      all.push_back({format, ramp(dtype, shape, shape.size() == 2)});
      all.back().dataset.metadata = {.sample_rate = 22050, .bits = bits};
      if (shape.back() == 6) all.back().dataset.metadata.speakers = 0x13f;
    }
  };
  for (const Format format : {Format::wav, Format::flac}) {
    sounds(format, Dtype::u8, 0);
    sounds(format, Dtype::i16, 0);
    sounds(format, Dtype::i32, 24);
  }
  for (const Dtype dtype : {Dtype::i32, Dtype::f32, Dtype::f64}) sounds(Format::wav, dtype, 0);
  return all;
}

std::string name_of(const Sample& sample) {
  return describe(sample.dataset.array.dtype, sample.dataset.array.shape) + " in format " +
         std::to_string(static_cast<int>(sample.format));
}

TEST(Formats, EachReturnsWhatItWasGivenAndAddsNoMetadata) {
  for (const Sample& sample : samples()) {
    SCOPED_TRACE(name_of(sample));
    const Dataset back = parse(written(sample.dataset, sample.format));
    EXPECT_EQ(back.array.dtype, sample.dataset.array.dtype);
    EXPECT_EQ(back.array.shape, sample.dataset.array.shape);
    EXPECT_EQ(back.array.channels, sample.dataset.array.channels);
    EXPECT_EQ(back.array.data, sample.dataset.array.data);
    EXPECT_TRUE(back.metadata == sample.dataset.metadata);
  }
}

TEST(Formats, ACutFileIsRefusedOrStillHasEverySample) {
  for (const Sample& sample : samples()) {
    const std::string file = written(sample.dataset, sample.format);
    for (std::size_t size = 4; size < file.size(); size += size + 40 < file.size() ? 13 : 1) {
      try {
        ASSERT_EQ(parse(file.substr(0, size)).array.data, sample.dataset.array.data)
            << name_of(sample) << " cut to " << size << " of " << file.size();
      } catch (const Error& error) {
        EXPECT_EQ(error.status(), Status::bad_data);
      }
    }
  }
}

TEST(Formats, EachObeysTheSizeLimit) {
  for (const Sample& sample : samples()) {
    const std::string file = written(sample.dataset, sample.format);
    const ReadOptions options = {.max_bytes = sample.dataset.array.data.size() - 1};
    EXPECT_TRUE(unreadable(file, "the limit is", options)) << name_of(sample);
  }
}

TEST(Formats, OneThatCannotHoldTheSamplesIsRefused) {
  const auto cannot = [](Dataset dataset, Format format) {
    dataset.metadata.sample_rate = 8000;
    return refused([&] { written(dataset, format); }, "cannot hold");
  };
  EXPECT_TRUE(cannot(ramp(Dtype::f32, {4, 4}), Format::png));
  EXPECT_TRUE(cannot(ramp(Dtype::i16, {4, 4}), Format::pgm));
  EXPECT_TRUE(cannot(ramp(Dtype::u8, {5, 5, 5}), Format::png));
  EXPECT_TRUE(cannot(ramp(Dtype::u8, {4, 4, 3}, true), Format::pgm));
  EXPECT_TRUE(cannot(ramp(Dtype::u16, {4, 4}), Format::bmp));
  EXPECT_TRUE(cannot(ramp(Dtype::f64, {4, 4}), Format::pfm));
  EXPECT_TRUE(cannot(ramp(Dtype::u8, {5}), Format::tiff));
  EXPECT_TRUE(cannot(ramp(Dtype::f32, {9}), Format::flac));
  EXPECT_TRUE(cannot(ramp(Dtype::i32, {9}), Format::flac));
  EXPECT_TRUE(cannot(ramp(Dtype::u16, {9}), Format::wav));
  EXPECT_TRUE(cannot(ramp(Dtype::u8, {2, 2, 2}), Format::csv));
  EXPECT_TRUE(refused([] { format_named("jpg"); }, "break the bound"));
  EXPECT_TRUE(refused([] { written(ramp(Dtype::i16, {9}), Format::wav); }, "--rate"));
}

TEST(Npy, BigEndianFortranOrderBecomesCOrderInEveryVersion) {
  for (const char version : {1, 2, 3}) {
    const Array array = parse(npy("{\"shape\": (2L, 3L), 'fortran_order': True, 'descr': '>i2'}",
                                  "\0\1\0\4\0\2\0\5\0\3\1\0"s, version))
                            .array;
    EXPECT_EQ(array.shape, (Shape{2, 3}));
    EXPECT_EQ(values_of(array), (Values{1, 2, 3, 4, 5, 256}));
  }
}

TEST(Npy, AWrongHeaderIsRefusedWithItsCause) {
  const auto file = [](const std::string& descr, const std::string& shape) {
    return npy("{'descr': " + descr + ", 'fortran_order': False, 'shape': " + shape + "}", "abcd");
  };
  EXPECT_TRUE(unreadable(file("'<f4'", "(50000, 50000)"), "10000000000 bytes, and it has 4"));
  EXPECT_TRUE(unreadable(file("'<f4'", "(4294967296, 4294967296)"), "limit"));
  EXPECT_TRUE(unreadable(file("'|u1'", "(3,)"), "3 bytes of samples, but 4"));
  EXPECT_TRUE(unreadable(file("'<c8'", "(1,)"), "'<c8' is not supported"));
  EXPECT_TRUE(unreadable(file("[('a', '<f4')]", "(1,)"), "structured"));
  EXPECT_TRUE(unreadable(file("'<f4'", "(-1,)"), "malformed"));
}

TEST(Raw, AWrongSizeIsReportedWithBothNumbers) {
  const ReadOptions options = {.raw_dtype = Dtype::u16, .raw_shape = {1, 2}};
  EXPECT_EQ(values_of(parse("\1\0\0\1"s, options).array), (Values{1, 256}));
  EXPECT_TRUE(unreadable("abcde", "has 5 bytes, but u16 1x2 takes 4", options));
}

TEST(Raw, AnOpenFirstAxisIsAsLongAsTheFile) {
  const ReadOptions options = {.raw_dtype = Dtype::u8, .raw_shape = {0, 2}};
  EXPECT_EQ(parse("abcdef", options).array.shape, (std::vector<std::size_t>{3, 2}));
  EXPECT_TRUE(unreadable("abcde", "5 bytes, which is not a multiple of the 2", options));
}

TEST(Pnm, SamplesAreBigEndianAndKeepTheirMaxval) {
  const std::string file = "P5\n2 1\n1023\n\3\xff\0\1"s;
  const Dataset dataset = parse(file);
  EXPECT_EQ(values_of(dataset.array), (Values{1023, 1}));
  EXPECT_EQ(written(dataset, Format::pgm), file);
  EXPECT_EQ(values_of(parse("P3 # a\n1#b\n1 9\n1 2\n9\n").array), (Values{1, 2, 9}));
  EXPECT_EQ(values_of(parse("P4 3 2\n\xa0\x40").array), (Values{0, 255, 0, 255, 0, 255}));
  EXPECT_EQ(values_of(parse("P1 2 1 01").array), (Values{255, 0}));
  EXPECT_TRUE(unreadable("P5 1 1 9\n\x10", "above the maxval"));
  EXPECT_TRUE(unreadable("P2 50000 50000 9 1 2", "cut short"));
}

TEST(Pfm, RowsRunUpwardsAndAPositiveScaleMeansBigEndian) {
  const Dataset dataset = parse("Pf\n1 2\n2.5\n\x3f\x80\0\0\x40\0\0\0"s);
  EXPECT_EQ(values_of(dataset.array), (Values{2, 1}));
  EXPECT_EQ(written(dataset, Format::pfm), "Pf\n1 2\n-2.5\n\0\0\x80\x3f\0\0\0\x40"s);
  EXPECT_TRUE(unreadable("Pf\n1 1\n1x\nabcd", "scale"));
}

TEST(Hdr, RunsAreDecodedAndAnEmptyRunIsRefused) {
  const std::string head = "#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 1 +X 8\n\2\2\0\x08"s;
  const Array array = parse(head + "\x88\x80\x88\x40\x88\x20\x88\x81").array;
  EXPECT_EQ(array.shape, (Shape{1, 8, 3}));
  EXPECT_EQ(values_of(array)[1], 0.5);
  EXPECT_TRUE(unreadable(head + "\0\0\0\0"s, "empty run"));
}

TEST(Png, AChangedByteIsCaughtByTheChecksums) {
  Dataset dataset = ramp(Dtype::u8, {3, 5});
  dataset.metadata.png_chunks["gAMA"] = {0, 0, 0xb1, 0x8f};
  const std::string file = written(dataset, Format::png);
  EXPECT_TRUE(parse(file).metadata == dataset.metadata);
  for (std::size_t at = 0; at < file.size(); ++at) {
    std::string changed = file;
    changed[at] ^= 1;
    EXPECT_THROW(parse(changed), Error) << at;
  }
}

TEST(Metadata, IsEmptyWhenThereIsNothingToKeep) {
  EXPECT_TRUE(pack_metadata({}).empty());
  EXPECT_TRUE(pack_metadata(parse("1,2\n4,3\n").metadata).empty());
}

TEST(Metadata, HasTheBytesThatTheSpecificationGives) {
  EXPECT_EQ(pack_metadata({.sample_rate = 16000}), (Bytes{0xf5, 1, 2, 0x80, 0x7d}));
  const Bytes table = {0xf5, 8,   5,   ';', 9,  0, 0, 0, 10, 9,   1, 't', 6,
                       '0',  ',', '8', 13,  11, 0, 9, 4, 1,  'a', 1, 0};
  const Table expected = {.delimiter = ';',
                          .decimal_comma = true,
                          .header = true,
                          .columns = {{"t", true, {"0,8", "1,1", "0,9", ""}}, {"a", false, {}, 1}}};
  EXPECT_TRUE(unpack_metadata(table, 1000).table == expected);
}

TEST(Metadata, UnknownRecordsAndOtherProgramsBytesAreIgnored) {
  EXPECT_EQ(unpack_metadata(Bytes{0xf5, 99, 1, 0, 3, 1, 15}, 100).maxval, 15U);
  EXPECT_TRUE(unpack_metadata(bytes_of("{\"units\": \"K\"}"), 100) == Metadata{});
  EXPECT_TRUE(unpack_metadata(Bytes{0xf5, 3, 1, 15, 3, 200}, 100) == Metadata{});
}

TEST(Metadata, EvenTimeStampsCostAlmostNothingButObeyTheLimit) {
  Metadata metadata;
  Table::Column& column = metadata.table.columns.emplace_back(Table::Column{"time", true});
  for (int i = 0; i < 10000; ++i) column.cells.push_back(std::to_string(1700000000 + 15 * i));
  const Bytes packed = pack_metadata(metadata);
  EXPECT_LT(packed.size(), 100U);
  EXPECT_TRUE(unpack_metadata(packed, 1 << 20) == metadata);
  EXPECT_TRUE(refused([&] { unpack_metadata(packed, 50000); }, "limit"));
}

TEST(Restore, ClampingKeepsSamplesWithinTheirDepth) {
  Dataset grey = ramp(Dtype::u8, {4});
  grey.metadata.maxval = 10;
  clamp_to_depth(grey);
  EXPECT_EQ(values_of(grey.array), (Values{0, 7, 10, 10}));
  Dataset sound = {{Dtype::i32, {2}, false, {0, 0, 0x80, 0, 0, 0, 0, 0x80}}, {.bits = 24}};
  clamp_to_depth(sound);
  EXPECT_EQ(values_of(sound.array), (Values{8388607, -8388608}));
}

TEST(Restore, GeoreferencingFollowsARegionAndANewShape) {
  // Pixels are 10 by 20 metres. Column 4, row 2 has its centre at (1045, 4950).
  Dataset dataset = ramp(Dtype::u8, {3, 3});
  auto& tags = dataset.metadata.tiff_tags;
  tags = {{kPixelScale, doubles({10, 20, 0})},
          {kTiePoints, doubles({0, 0, 0, 1000, 5000, 0})},
          {kTransformation, doubles({10, 0, 0, 1000, 0, -20, 0, 5000, 0, 0, 0, 0, 0, 0, 0, 1})}};
  follow_region(dataset, Shape{50, 50}, std::vector<Range>{{2, 5}, {4, 9}});
  EXPECT_EQ(tags[kPixelScale], doubles({20, 20, 0}));
  EXPECT_EQ(tags[kTiePoints], doubles({0, 0, 0, 1035, 4960, 0}));
  EXPECT_EQ(tags[kTransformation],
            doubles({20, 0, 0, 1035, 0, -20, 0, 4960, 0, 0, 0, 0, 0, 0, 0, 1}));
}

}  // namespace
}  // namespace thb::io
