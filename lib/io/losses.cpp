// What each output format has no place for.
#include <algorithm>

#include "io/formats.hpp"
#include "io/image/exif.hpp"
#include "io/image/palette.hpp"
#include "io/image/tiff_tags.hpp"

namespace thb::io {
namespace {

bool has_text(const TiffTags& tags) {
  return tags.contains(kXmp) || std::ranges::any_of(text_as_chunks(tags), [](const Chunk& chunk) {
           return !has_magic(chunk.data, "Software");
         });
}

void add_lost_tiff_tags(const Dataset& dataset, Format format, std::vector<std::string>& lost) {
  const Metadata& metadata = dataset.metadata;
  const TiffTags& first = metadata.tiff_tags;
  const auto check = [&](bool present, const char* what) {
    if (present) lost.emplace_back(what);
  };
  const auto any_has = [&](TiffTag tag) {
    return any_tag_set(metadata, [&](const TiffTags& tags) { return tags.contains(tag); });
  };
  if (format == Format::asc) {
    check(any_has(kGeoKeys) || any_has(kRationalPolynomials), "map projection");
  } else {
    check(any_tag_set(metadata, is_georeferenced) || any_has(kGeoKeys), "georeferencing");
  }
  check(any_has(kGdalMetadata), "band names, scales and other GDAL items");
  check(!metadata.mask.empty(), "mask");
  check(any_has(kColourMap) && !is_picture(format), "palette");
  const auto has_resolution = [](const TiffTags& tags) { return resolution_of(tags).has_value(); };
  const bool in_bmp = format == Format::bmp && resolution_of(first).value_or(Resolution{}).metric;
  check(format != Format::png && !in_bmp && any_tag_set(metadata, has_resolution), "resolution");
  check(format != Format::png && any_tag_set(metadata, has_text), "description and other text");
  if (is_picture(format)) {
    check((metadata.folding && dataset.array.shape.back() > 1) ||
              shorts_tag(first, kExtraSamples) == std::vector<std::uint16_t>{kUnspecified} ||
              (short_tag(first, kPhotometric, kRgb) < kRgb && dataset.array.channels &&
               dataset.array.shape.back() > 2),
          "plain bands, so they show as colours or alpha");
  } else {
    const int model = short_tag(first, kPhotometric, kBlackIsZero);
    check(model == kWhiteIsZero || model > kTiffMask, "colour model");
    check(first.contains(kOrientation), "orientation");
  }
}

}  // namespace

std::vector<std::string> lost_metadata(const Dataset& dataset, Format format) {
  const Metadata& metadata = dataset.metadata;
  std::vector<std::string> lost;
  const auto check = [&](bool present, std::initializer_list<Format> homes, const char* what) {
    if (present && std::ranges::count(homes, format) == 0) lost.emplace_back(what);
  };
  const int bits = short_tag(metadata.tiff_tags, kBitsPerSample);
  check(!metadata.icc_profile.empty(), {Format::png, Format::tiff, Format::bmp}, "colour profile");
  check(metadata.png_chunks.contains("gAMA") && !metadata.png_chunks.contains("sRGB"),
        {Format::png}, "gamma");
  check(metadata.maxval != 0 && (bits == 0 || format != Format::tiff),
        {Format::pgm, Format::ppm, Format::pnm}, "maxval");
  check(metadata.sample_rate != 0, {Format::wav, Format::flac}, "sample rate");
  check(metadata.tiff_tags.contains(kGdalNodata)
            ? dataset.nodata.has_value()
            : dataset.nodata && (is_picture(format) || !metadata.header.empty()),
        {Format::tiff, Format::asc, Format::fits}, "no-data value");
  if (format != Format::tiff) {
    add_lost_tiff_tags(dataset, format, lost);
  }
  const auto of_png = [](const Chunk& chunk) { return chunk.kind == Chunk::png; };
  check(!metadata.exif.empty(), {Format::png, Format::tiff}, "EXIF data");
  check(std::ranges::any_of(metadata.chunks, of_png), {Format::png, Format::tiff},
        "text and other PNG chunks");
  check(!std::ranges::all_of(metadata.chunks, of_png), {Format::wav, Format::flac}, "audio tags");
  check(metadata.speakers.value_or(0) != 0, {Format::wav, Format::flac}, "speaker layout");
  check(has_transparent_colours(metadata), {Format::png, Format::tga}, "palette's transparency");
  check(format_of_header(metadata) == Format::nii, {Format::nii}, "NIfTI header");
  check(format_of_header(metadata) == Format::fits, {Format::fits},
        "FITS header and other extensions");
  check(std::ranges::any_of(metadata.table.columns, &Table::Column::exact),
        {Format::csv, Format::tsv, Format::text}, "time and text columns");
  return lost;
}

}  // namespace thb::io
