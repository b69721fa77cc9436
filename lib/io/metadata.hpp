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

/// A piece of a PNG, WAV or FLAC file that is kept as it was.
struct Chunk {
  /// `info` is an item of a WAV's INFO list, and `comment` one of a FLAC's Vorbis comments.
  enum Kind : std::uint8_t { png, wav, info, flac, comment };

  Kind kind = png;
  std::string name = {};  ///< Of a FLAC block, its type in decimal.
  Bytes data = {};
  bool operator==(const Chunk&) const = default;
};

/// Channels that a TIFF stored as pages, and that were moved to the array's last axis.
struct Folding {
  std::uint32_t axis = 0;     ///< Their place among the axes of the pages.
  std::uint32_t samples = 1;  ///< For each pixel of a page. They stay side by side.
  bool operator==(const Folding&) const = default;
};

/// A stored sample s stands for offset + scale * s.
struct Scaling {
  double scale = 1;
  double offset = 0;
  bool operator==(const Scaling&) const = default;
};

/// Sample i lies at origin + step * i. Without a name, nothing is known of the axis.
struct GridAxis {
  std::string name = {};
  std::string unit = {};
  double origin = 0;
  double step = 1;
  bool operator==(const GridAxis&) const = default;
};

/// In Metadata::speakers, for channels that are ambisonic B-format.
inline constexpr std::uint64_t kAmbisonic = std::uint64_t{1} << 32;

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
  std::vector<Chunk> chunks = {};
  Bytes exif = {};                ///< From its TIFF header on.
  Bytes palette_alpha = {};       ///< One for each colour of a palette that is not a TIFF's.
  std::uint32_t scaled_bits = 0;  ///< 1, 2 or 4 for grey of that depth that was scaled to 255.
  std::optional<Folding> folding = {};
  std::optional<std::uint64_t> speakers = {};  ///< WAV's channel mask.
  Bytes header = {};                           ///< NIfTI's or FITS's, up to the samples.
  Bytes before = {};                           ///< All of that file before the header.
  Bytes after = {};                            ///< All of it after the samples and their padding.
  Scaling scaling = {};
  std::vector<GridAxis> axes = {};  ///< From `header`, x first. See grid_axes().
  bool classes = false;             ///< `header` says that the samples are labels.
  /// As metadata_with() gives them. A file's are passed over if the other members imply them.
  Bytes coordinates = {};
  Bytes netcdf = {};  ///< What stood around a NetCDF variable; see io/netcdf/surroundings.hpp.
  bool operator==(const Metadata&) const = default;
};

/// Whether it calls for no change to decoded samples, so that they can be written as they come.
inline bool leaves_samples_alone(const Metadata& metadata) {
  return metadata == Metadata{.ending = metadata.ending,
                              .coordinates = metadata.coordinates,
                              .netcdf = metadata.netcdf};
}

/// The bytes for CompressOptions::metadata. They are empty if there is nothing to keep.
Bytes pack_metadata(const Metadata& metadata);

/// Bytes that pack_metadata did not write, such as another program's, give an empty result.
Metadata unpack_metadata(ByteSpan bytes, std::uint64_t max_bytes);

}  // namespace thb::io
