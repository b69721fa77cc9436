// The samples of one TIFF page: its strips or tiles, and depths that fill no type.
#pragma once

#include "io/image/image.hpp"
#include "io/tiff/file.hpp"

namespace thb::io {

struct SampleCoding {
  int bits = 0;
  int format = SAMPLEFORMAT_UINT;
  bool high_byte_first = false;  ///< Of 24-bit integers.
  bool operator==(const SampleCoding&) const = default;
};

/// What all pages of a volume share.
struct Page {
  ImageShape shape = {};
  SampleCoding coding = {};
  int photometric = 0;
  bool operator==(const Page&) const = default;
};

/// Of the file's current directory, as are the functions below.
Page describe_page(const TiffFile& file);

/// The smallest type that holds such samples.
Dtype dtype_of(const SampleCoding& coding);

/// Checks the page's chunks against the file, and returns the least that they can take in it.
std::uint64_t check_chunks(const TiffFile& file, const Page& page, const ReadOptions& options);

/// Chunks that a sparse file leaves out stay as they are in `out`.
void read_page(const TiffFile& file, const Page& page, std::uint8_t* out);

/// Widens `count` samples to their type, and puts them `step` bytes apart.
void unpack_row(const std::uint8_t* row, const SampleCoding& coding, std::size_t count,
                std::uint8_t* out, std::size_t step);

/// The reverse, into a row of zeros.
void pack_row(const std::uint8_t* samples, std::size_t step, const SampleCoding& coding,
              std::size_t count, std::uint8_t* row);

/// The depth that the dataset came with if every sample still fits it, and else its type's.
SampleCoding coding_for(const Dataset& dataset);

/// GDAL stores 24-bit integers with the high byte first, and libtiff's other users in the file's
/// byte order. Nothing in the file says which, but the wrong order makes the picture rough.
/// `array` was read with the low byte first.
bool looks_high_byte_first(const Array& array);

}  // namespace thb::io
