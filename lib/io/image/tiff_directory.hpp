// A TIFF's directories as they are stored. libtiff rounds fractions, fills in short tables, and is
// slow to count pages.
#pragma once

#include <tiff.h>

#include <array>

#include "io/formats.hpp"
#include "io/image/tiff_tags.hpp"

namespace thb::io {

inline constexpr std::size_t kMaxTiffPages = 1 << 20;

struct TiffEntry {
  std::uint32_t tag = 0;
  TIFFDataType type = TIFF_NOTYPE;
  std::uint64_t count = 0;
  std::uint64_t offset = 0;  ///< Of its values in the file.
};

inline bool is_big_endian_tiff(ByteSpan file) {
  return has_magic(file, "MM");
}

/// The bytes of one value; 0 for an unknown type.
std::size_t width_of(TIFFDataType type);

/// Where each directory starts. Refuses a chain that is cut off, circular or too long.
std::vector<std::uint64_t> directory_offsets(ByteSpan file);

std::vector<TiffEntry> directory_entries(ByteSpan file, std::uint64_t offset);

/// The number of values that the directory has for `tag`.
std::uint64_t count_of(std::span<const TiffEntry> entries, std::uint32_t tag);

/// A tag that is copied from one TIFF to the next as it is, and the type of its values.
struct CopiedTag {
  std::uint32_t tag;
  TIFFDataType type;
};

inline constexpr auto kCopiedTags = std::to_array<CopiedTag>({
    {TIFFTAG_DOCUMENTNAME, TIFF_ASCII},
    {kDescription, TIFF_ASCII},
    {TIFFTAG_MAKE, TIFF_ASCII},
    {TIFFTAG_MODEL, TIFF_ASCII},
    {kXResolution, TIFF_RATIONAL},
    {kYResolution, TIFF_RATIONAL},
    {TIFFTAG_PAGENAME, TIFF_ASCII},
    {TIFFTAG_RESOLUTIONUNIT, TIFF_SHORT},
    {kSoftware, TIFF_ASCII},
    {TIFFTAG_DATETIME, TIFF_ASCII},
    {TIFFTAG_ARTIST, TIFF_ASCII},
    {TIFFTAG_HOSTCOMPUTER, TIFF_ASCII},
    {TIFFTAG_WHITEPOINT, TIFF_RATIONAL},
    {TIFFTAG_PRIMARYCHROMATICITIES, TIFF_RATIONAL},
    {TIFFTAG_INKSET, TIFF_SHORT},
    {TIFFTAG_YCBCRCOEFFICIENTS, TIFF_RATIONAL},
    {TIFFTAG_REFERENCEBLACKWHITE, TIFF_RATIONAL},
    {kXmp, TIFF_BYTE},
    {TIFFTAG_COPYRIGHT, TIFF_ASCII},
    {kPixelScale, TIFF_DOUBLE},
    {kTiePoints, TIFF_DOUBLE},
    {kTransformation, TIFF_DOUBLE},
    {kGeoKeys, TIFF_SHORT},
    {kGeoDoubles, TIFF_DOUBLE},
    {kGeoText, TIFF_ASCII},
    {kGdalMetadata, TIFF_ASCII},
    {kGdalNodata, TIFF_ASCII},
    {kImageJSizes, TIFF_LONG},
    {kImageJData, TIFF_BYTE},
    {kRationalPolynomials, TIFF_DOUBLE},
});

/// The values of kCopiedTags. Other tags that say more than how the samples are stored go into
/// `left_out`.
TiffTags copy_tags(ByteSpan file, std::span<const TiffEntry> entries, LeftOut& left_out);

/// Gives the fractions of a directory that libtiff has written their exact values.
void restore_fractions(std::span<std::uint8_t> file, std::uint64_t offset, const TiffTags& tags);

}  // namespace thb::io
