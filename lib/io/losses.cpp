// What each output format has no place for.
#include <algorithm>

#include "io/formats.hpp"
#include "io/image/tiff_directory.hpp"
#include "io/image/tiff_samples.hpp"

namespace thb::io {
namespace {

// One pixel to the unit is what writers put when they know of none.
bool has_resolution(const TiffTags& tags) {
  const auto found = tags.find(kXResolution);
  return found != tags.end() && found->second.size() == 8 &&
         little_endian(found->second, 0, 4) != little_endian(found->second, 4, 4);
}

// Beyond the writer's name, and a shape that the output has too.
bool has_text(const TiffTags& tags) {
  return tags.contains(kXmp) || std::ranges::any_of(kCopiedTags, [&](const CopiedTag& copied) {
           if (copied.type != TIFF_ASCII || copied.tag >= kPixelScale || copied.tag == kSoftware) {
             return false;
           }
           const std::string_view text = text_tag(tags, static_cast<TiffTag>(copied.tag));
           return !text.empty() &&
                  !(text.starts_with("{\"shape\"") && std::ranges::count(text, ':') == 1);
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
  check(any_has(kColourMap), "palette");
  check(any_tag_set(metadata, has_resolution), "resolution");
  check(any_tag_set(metadata, has_text), "description and other text");
  if (is_picture(format)) {
    check(shorts_tag(first, kExtraSamples) == std::vector<std::uint16_t>{kUnspecified} ||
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
  check(metadata.tiff_tags.contains(kGdalNodata) ? dataset.nodata.has_value()
                                                 : dataset.nodata && is_picture(format),
        {Format::tiff, Format::asc}, "no-data value");
  if (format != Format::tiff) {
    add_lost_tiff_tags(dataset, format, lost);
  } else if (bits != 0 && coding_for(dataset).bits != bits) {
    lost.push_back("decoded values in " + std::to_string(bits) + " bits, so they take more");
  }
  check(std::ranges::any_of(metadata.table.columns, &Table::Column::exact),
        {Format::csv, Format::tsv, Format::text}, "time and text columns");
  return lost;
}

}  // namespace thb::io
