// EXIF data and text, and how they pass between JPEG, PNG and TIFF. EXIF data is a small TIFF file.
// It is changed only in place, since makers' notes hold offsets into it. If it is damaged, it is
// kept but not understood.
#pragma once

#include "io/dataset.hpp"

namespace thb::io {

/// Keeps the EXIF data of a JPEG or PNG picture, and turns the picture upright as it says.
void take_exif(Dataset& dataset, ByteSpan exif);

/// For a picture that now is upright and has this size. Its thumbnail no longer shows it.
void reshape_exif(Bytes& exif, std::size_t height, std::size_t width);

/// XMP repeats the orientation, as an attribute or as an element. This sets it to upright.
void reset_xmp_orientation(Bytes& xmp);

/// The EXIF and GPS data of the TIFF directory at `offset`. Empty if it has none, or they are
/// damaged.
Bytes exif_of_page(ByteSpan tiff, std::uint64_t offset);

/// What a TIFF needs that begins with the bytes of the EXIF data.
struct ExifRoot {
  TiffTags text = {};
  std::map<std::uint32_t, std::uint64_t> directories =
      {};                ///< Offsets, by the tag that points there.
  bool complete = true;  ///< Otherwise its first directory says more than this.
};
std::optional<ExifRoot> exif_root(ByteSpan exif);

/// Text tags as PNG's tEXt chunks, but for a description that only gives the shape.
std::vector<Chunk> text_as_chunks(const TiffTags& tags);

/// The reverse, for one chunk. Returns false if TIFF has no free tag for it.
bool add_text_tag(TiffTags& tags, const Chunk& chunk);

}  // namespace thb::io
