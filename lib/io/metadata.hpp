// What a file holds beside its samples. docs/format-metadata.md specifies the stored form.
#pragma once

#include <thb/thb.hpp>

#include <map>

#include "io/table/table.hpp"

namespace thb::io {

/// Little-endian values, by tag number.
using TiffTags = std::map<std::uint32_t, Bytes>;

/// The numbers of valid and of masked pixels in turn, over all pages in C order. The first is of
/// valid ones.
using Mask = std::vector<std::uint64_t>;

struct Metadata {
  std::uint32_t sample_rate = 0;  ///< In hertz.
  std::uint32_t bits = 0;         ///< Of signed samples that do not fill their type: 24-bit audio.
  std::uint32_t maxval = 0;       ///< Of unsigned samples that do not fill their type.
  Bytes icc_profile = {};
  std::map<std::string, Bytes> png_chunks = {};  ///< gAMA, cHRM, sRGB and cICP, by name.
  TiffTags tiff_tags = {};                       ///< Of the first page.
  std::string pfm_scale = {};                    ///< Without its sign; empty for 1.
  Table table = {};
  std::map<std::uint64_t, TiffTags> later_tiff_tags = {};  ///< By the page from which they hold.
  Mask mask = {};                                          ///< Empty if there is none.
  std::uint32_t orientation = 0;  ///< 2 to 8 if a TIFF's samples were turned upright from it.
  bool high_byte_first = false;   ///< How a TIFF stored its 24-bit integers.
  std::string ending = {};        ///< Of the format that the file came in, without the dot.
  bool operator==(const Metadata&) const = default;
};

/// The bytes for CompressOptions::metadata. They are empty if there is nothing to keep.
Bytes pack_metadata(const Metadata& metadata);

/// Bytes that pack_metadata did not write, such as another program's, give an empty result.
Metadata unpack_metadata(ByteSpan bytes, std::uint64_t max_bytes);

}  // namespace thb::io
