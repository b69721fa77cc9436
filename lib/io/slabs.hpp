// Arrays that are read a part at a time, so that they need not fit in memory.
#pragma once

#include "io/dataset.hpp"

namespace thb::io {

struct Slabs {
  Dataset head = {};                   ///< Its array has a type and a shape, and no samples.
  std::vector<double> keep = {};       ///< Values besides the no-data value that mark something.
  std::optional<Interval> range = {};  ///< Of the other samples, if `keep` would distort it.
  std::uint64_t file_size = 0;

  /// Takes a range for every axis, and writes those samples in C order. One call at a time.
  std::function<void(std::span<const Range> region, void* samples)> read = {};

  /// If set, it gives a region's samples where they lie, until the next call.
  std::function<View(std::span<const Range> region)> borrow = {};
};

/// A .npy file or raw samples. Empty for other formats, and for a pipe.
std::optional<Slabs> open_array_file(const std::string& path, const ReadOptions& options);

/// Samples that lie in a file as they are.
struct PlainLayout {
  Dtype dtype = Dtype::u8;
  bool big_endian = false;
  bool fortran_order = false;
  std::vector<std::size_t> shape = {};
  std::uint64_t offset = 0;
};

/// Each checks that the file has the right size. `start` must hold the whole header. A raw shape
/// whose first axis has length 0 is as long as the file.
PlainLayout npy_layout(ByteSpan start, std::uint64_t file_size, const ReadOptions& options);
PlainLayout raw_layout(std::uint64_t file_size, const ReadOptions& options);

/// What comes before the samples in a .npy file.
Bytes npy_header(Dtype dtype, std::span<const std::size_t> shape);

}  // namespace thb::io
