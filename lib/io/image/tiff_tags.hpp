// The TIFF tags that Metadata keeps, and what they say about the samples.
#pragma once

#include <thb/callback.hpp>

#include "io/dataset.hpp"

namespace thb::io {

enum TiffTag : std::uint32_t {
  kBitsPerSample = 258,
  kPhotometric = 262,
  kDescription = 270,
  kOrientation = 274,
  kXResolution = 282,
  kYResolution = 283,
  kPlanarConfiguration = 284,
  kResolutionUnit = 296,
  kSoftware = 305,
  kColourMap = 320,
  kExtraSamples = 338,
  kXmp = 700,
  kPixelScale = 33550,
  kTiePoints = 33922,
  kTransformation = 34264,
  kGeoKeys = 34735,
  kGeoDoubles = 34736,
  kGeoText = 34737,
  kGdalMetadata = 42112,
  kGdalNodata = 42113,
  kImageJSizes = 50838,
  kImageJData = 50839,
  kRationalPolynomials = 50844,
};

enum Photometric : std::uint8_t { kWhiteIsZero, kBlackIsZero, kRgb, kPalette, kTiffMask, kInks };
enum ExtraSample : std::uint8_t { kUnspecified, kPremultipliedAlpha, kAlpha };

/// Each of these is empty, or `otherwise`, for a tag that is absent.
int short_tag(const TiffTags& tags, TiffTag tag, int otherwise = 0);
std::string_view text_tag(const TiffTags& tags, TiffTag tag);
std::vector<std::uint16_t> shorts_tag(const TiffTags& tags, TiffTag tag);
std::vector<double> doubles_tag(const TiffTags& tags, TiffTag tag);

/// No values remove the tag.
void set_shorts(TiffTags& tags, TiffTag tag, const std::vector<std::uint16_t>& values);
void set_doubles(TiffTags& tags, TiffTag tag, const std::vector<double>& values);
void set_text(TiffTags& tags, TiffTag tag, std::string_view text);

const TiffTags& tags_of_page(const Metadata& metadata, std::uint64_t page);

/// Gives `page`, which comes after all that have tags so far, these.
void set_tags_of_page(Metadata& metadata, std::uint64_t page, TiffTags tags);

void for_each_tag_set(Metadata& metadata, Callback<TiffTags&> change);
bool any_tag_set(const Metadata& metadata, const std::function<bool(const TiffTags&)>& test);

/// The tag's value, or without one RGB for three channels or four of u8 or u16, and else grey.
int photometric_of(const TiffTags& tags, Dtype dtype, std::size_t channels);

/// How many channels the colour model takes. The others are extra samples.
std::size_t colour_channels(int photometric);

/// An ExtraSample for each channel beyond the colours.
std::vector<std::uint16_t> extra_samples_of(const TiffTags& tags, int photometric,
                                            std::size_t channels);

/// Whether the samples are stored plane by plane, and not pixel by pixel.
inline bool is_planar(const TiffTags& tags) {
  return short_tag(tags, kPlanarConfiguration) == 2;
}

inline bool is_georeferenced(const TiffTags& tags) {
  return tags.contains(kTiePoints) || tags.contains(kTransformation) ||
         tags.contains(kRationalPolynomials);
}

/// The value of a GeoTIFF key that is one number, or 0.
int geo_key(const TiffTags& tags, std::uint16_t key);

/// Whether raster position 0 is the centre of the first pixel, and not its corner.
bool pixel_is_point(const TiffTags& tags);

/// Pixels to a metre if `metric`, and else to some unknown length.
struct Resolution {
  double x = 0;
  double y = 0;
  bool metric = false;
};

/// Empty for one pixel to the unit, which is what writers put when they know of none.
std::optional<Resolution> resolution_of(const TiffTags& tags);

/// The same along the axes of the array, which may have been turned.
std::optional<Resolution> upright_resolution(const Metadata& metadata);

enum ResolutionUnit : std::uint8_t { kNoUnit = 1, kInch, kCentimetre };

/// Records `x` and `y` pixels to `length` units.
void set_resolution(TiffTags& tags, std::uint32_t x, std::uint32_t y, std::uint32_t length,
                    ResolutionUnit unit);

/// The value of a tag that is one fraction, or 0.
double fraction_tag(const TiffTags& tags, TiffTag tag);

/// The value of the no-data tag as a sample, if the type has such a value.
std::optional<double> nodata_of(const TiffTags& tags, Dtype dtype);

/// Whether the channels are CMYK, Lab or the like, which other image formats would show wrongly.
inline bool has_other_colour_model(const Metadata& metadata) {
  return short_tag(metadata.tiff_tags, kPhotometric) > kPalette;
}

/// Why no sample may take a value near its own, under a bound or in resampling. Empty if it may.
std::string why_exact(const Metadata& metadata, Dtype dtype);

}  // namespace thb::io
