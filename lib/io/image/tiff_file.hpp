// A libtiff handle on a file in memory, shared by the reader and the writer.
#pragma once

#include <tiffio.h>

#include <array>

#include "io/formats.hpp"
#include "io/image/tiff_tags.hpp"

namespace thb::io {

/// A georeferencing tag, which libtiff does not know, and the type of its values.
struct GeoField {
  TiffTag tag;
  TIFFDataType type;
};

inline constexpr std::array<GeoField, 9> kGeoFields = {{{kPixelScale, TIFF_DOUBLE},
                                                        {kTiePoints, TIFF_DOUBLE},
                                                        {kTransformation, TIFF_DOUBLE},
                                                        {kGeoKeys, TIFF_SHORT},
                                                        {kGeoDoubles, TIFF_DOUBLE},
                                                        {kGeoText, TIFF_ASCII},
                                                        {kGdalMetadata, TIFF_ASCII},
                                                        {kGdalNodata, TIFF_ASCII},
                                                        {kRationalPolynomials, TIFF_DOUBLE}}};

class TiffFile {
 public:
  /// `mode` is libtiff's. A file opened for writing starts empty.
  TiffFile(ByteSpan input, const char* mode);
  TiffFile(const TiffFile&) = delete;
  TiffFile& operator=(const TiffFile&) = delete;

  TIFF* get() const { return tiff_.get(); }
  ByteSpan contents() const { return memory_.contents(); }

  /// Unless `ok`, throws the last error that libtiff reported.
  void require(bool ok) const;

 private:
  MemoryFile memory_;
  std::array<char, 200> error_ = {};
  std::unique_ptr<TIFF, decltype(&TIFFClose)> tiff_ = {nullptr, TIFFClose};
};

/// What is written when Metadata names no photometric interpretation or extra samples, and so
/// what the reader need not keep. Both are 16-bit values, as in Metadata::tiff_tags.
Bytes usual_photometric(Dtype dtype, std::size_t channels);
Bytes usual_extra_samples(int photometric, std::size_t channels);

}  // namespace thb::io
