#include "io/units.hpp"

#include "io/helpers.hpp"
#include "io/image/tiff_tags.hpp"
#include "io/restore.hpp"

namespace thb::io {
namespace {

using Axes = std::vector<GridAxis>;

Axes axes_of(const Dataset& dataset) {
  return grid_axes(dataset.metadata, dataset.array.shape, dataset.array.channels);
}

// As a TIFF of 2 channels and 3 slices reads.
Dataset stack_described_as(const std::string& description) {
  Dataset pages = ramp(Dtype::u8, {3, 2, 4, 5});
  set_text(pages.metadata.tiff_tags, kDescription, description);
  set_resolution(pages.metadata.tiff_tags, 4, 2, 1, kNoUnit);
  return parse(written(pages, Format::tiff));
}

TEST(GridAxes, OfASoundAreSecondsAndOfABareArrayIndices) {
  EXPECT_EQ(grid_axes({.sample_rate = 8}, Shape{9, 2}, true), (Axes{{"t", "s", 0, 0.125}}));
  EXPECT_EQ(grid_axes({}, Shape{9, 2}, false), Axes(2));
}

TEST(GridAxes, OfAMapStartAtTheCentreOfTheFirstPixel) {
  Dataset map = ramp(Dtype::u8, {3, 3});
  set_doubles(map.metadata.tiff_tags, kPixelScale, {10, 20, 0});
  set_doubles(map.metadata.tiff_tags, kTiePoints, {0, 0, 0, 1000, 5000, 0});
  set_shorts(map.metadata.tiff_tags, kGeoKeys, {1, 1, 0, 1, 3076, 0, 1, 9001});
  EXPECT_EQ(axes_of(map), (Axes{{"x", "m", 1005, 10}, {"y", "m", 4990, -20}}));
}

TEST(GridAxes, OfAStackAreItsVoxelSizeWithoutTheChannels) {
  EXPECT_EQ(axes_of(stack_described_as(
                "ImageJ=1.54\nimages=6\nchannels=2\nslices=3\nunit=nm\nspacing=7\nxorigin=2\n")),
            (Axes{{"x", "nm", -0.5, 0.25}, {"y", "nm", 0, 0.5}, {"z", "nm", 0, 7}}));
  EXPECT_EQ(axes_of(stack_described_as(
                R"(<OME><Pixels DimensionOrder="XYCZT" SizeC="2" SizeT="3" PhysicalSizeX="0.5")"
                R"( TimeIncrement="20" TimeIncrementUnit="ms"/></OME>)")),
            (Axes{{"x", "µm", 0, 0.5}, {}, {"t", "ms", 0, 20}}));
}

TEST(GridAxes, OfNiftiComeFromItsAffineAndFollowARegion) {
  std::string file = written(ramp(Dtype::u8, {2, 3, 4}), Format::nii);
  constexpr std::array<float, 12> kRows = {-2, 0, 0, 90, 0, 1.5, 0, -126, 0, 0, 3, -72};
  file[123] = 2;  // xyzt_units
  file[254] = 1;  // sform_code
  std::memcpy(&file[280], kRows.data(), sizeof kRows);
  Dataset scan = parse(file);
  EXPECT_EQ(axes_of(scan),
            (Axes{{"x", "mm", 90, -2}, {"y", "mm", -126, 1.5}, {"z", "mm", -72, 3}}));
  EXPECT_TRUE(unpack_metadata(pack_metadata(scan.metadata), 9999) == scan.metadata);
  scan.array = make_array(Dtype::u8, {2, 3, 5});
  follow_region(scan, Shape{2, 3, 4}, std::vector<Range>{{0, 2}, {0, 3}, {1, 4}});
  EXPECT_EQ(axes_of(scan)[0], (GridAxis{"x", "mm", 88, -1}));
}

TEST(GridAxes, OfFitsAreOffsetsWhereTheyAreProjected) {
  std::string file = written(ramp(Dtype::u8, {2, 3}), Format::fits);
  std::size_t at = file.find("END");
  for (const std::string_view card :
       {"CTYPE1  = 'RA---TAN'", "CRVAL1  = 10", "CRPIX1  = 3", "CDELT1  = -0.5", "CTYPE2  = 'FREQ'",
        "CUNIT2  = 'Hz  '", "CRVAL2  = 1D3", "CRPIX2  = 2", "CDELT2  = 10", "END"}) {
    file.replace(at, card.size(), card);
    at += 80;
  }
  EXPECT_EQ(axes_of(parse(file)), (Axes{{"RA---TAN", "", 1, -0.5}, {"FREQ", "Hz", 990, 10}}));
}

TEST(Ending, IsKeptAsTypedOnlyIfItNamesTheFormatThatWasRead) {
  const auto restored = [](const std::string& file, const std::string& path) {
    Dataset dataset = parse(file);
    record_ending(dataset, path);
    return restored_ending(unpack_metadata(pack_metadata(dataset.metadata), 9999));
  };
  const Dataset grey = ramp(Dtype::u8, {2, 3});
  EXPECT_EQ(restored(written(grey, Format::tiff), "a.b/c.TIFF"), "TIFF");
  EXPECT_EQ(restored(written(grey, Format::png), "a.tif"), "png");
  EXPECT_EQ(restored(written(grey, Format::nii_gz), "a"), "nii.gz");
  EXPECT_EQ(restored(written(grey, Format::npy), "a.png"), "npy");
  EXPECT_EQ(restored("1,2\n4,3\n", "a.csv"), "csv");
  EXPECT_EQ(restored_ending({.ending = "jpg"}), "png");
  EXPECT_EQ(restored_ending({.ending = "/../a"}), "npy");
}

}  // namespace
}  // namespace thb::io
