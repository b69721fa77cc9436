// A libtiff handle on a file in memory, shared by the reader and the writer.
#pragma once

#include <tiffio.h>

#include <algorithm>
#include <array>

#include "io/formats.hpp"
#include "io/image/tiff_tags.hpp"

namespace thb::io {

class TiffFile {
 public:
  /// `mode` is libtiff's. A file opened for writing starts empty.
  TiffFile(ByteSpan input, const char* mode);
  TiffFile(const TiffFile&) = delete;
  TiffFile& operator=(const TiffFile&) = delete;

  TIFF* get() const { return tiff_.get(); }
  ByteSpan contents() const { return memory_.contents(); }
  std::span<std::uint8_t> written() { return memory_.output; }

  /// Leaves zeros after the header, so that what is written next starts at `offset` or later.
  void pad_to(std::size_t offset) {
    memory_.output.resize(std::max(memory_.output.size(), offset));
  }

  /// Puts all but the header of a TIFF of the same byte order after the header, at its own offsets.
  void start_with(ByteSpan other) {
    pad_to(other.size());
    std::ranges::copy(other.subspan(8), memory_.output.begin() + 8);
  }

  /// A tag of the current directory that has one value.
  template <class T>
  T field(std::uint32_t tag, T otherwise = 0) const {
    TIFFGetField(get(), tag, &otherwise);
    return otherwise;
  }
  bool planar() const {
    return field<std::uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE;
  }

  /// Unless `ok`, throws the last error that libtiff reported.
  void require(bool ok) const;

 private:
  MemoryFile memory_;
  std::array<char, 200> error_ = {};
  std::unique_ptr<TIFF, decltype(&TIFFClose)> tiff_ = {nullptr, TIFFClose};
};

Dataset read_tiff(ByteSpan file, const ReadOptions& options);
Losses write_tiff(const Dataset& dataset, Format format, const Sink& sink);

}  // namespace thb::io
