// The TIFF tags that Metadata::tiff_tags keeps.
#pragma once

#include "io/metadata.hpp"

namespace thb::io {

enum TiffTag : std::uint32_t {
  kPhotometric = 262,
  kExtraSamples = 338,
  kPixelScale = 33550,
  kTiePoints = 33922,
  kTransformation = 34264,
  kGeoKeys = 34735,
  kGeoDoubles = 34736,
  kGeoText = 34737,
  kGdalMetadata = 42112,
  kGdalNodata = 42113,
  kRationalPolynomials = 50844,
};

enum ExtraSample : std::uint8_t { kUnspecified, kPremultipliedAlpha, kAlpha };

/// Whether the channels are CMYK, Lab or the like, which other image formats would show wrongly.
inline bool has_other_colour_model(const Metadata& metadata) {
  const auto tag = metadata.tiff_tags.find(kPhotometric);
  return tag != metadata.tiff_tags.end() && !tag->second.empty() && tag->second[0] > 2;
}

}  // namespace thb::io
