// Writes a compressed file part by part, from an array that need not be in memory.
#pragma once

#include "codec/format/container.hpp"

namespace thb::codec {

struct ArraySource {
  Dtype dtype = Dtype::f32;
  std::vector<std::size_t> shape = {};
  bool channels = false;

  /// Gives the samples of a slab, which has a range for each axis and is one stretch of the array
  /// in C order. The view must stay valid until the next call. Slabs come in order. For a relative
  /// or a PSNR target they come twice, unless there is only one.
  std::function<View(std::span<const Range>)> read = {};

  /// Slabs have at most 2 to this power samples. By default it follows from the type and the
  /// options, so that a slab and its working values take less than a gigabyte.
  std::optional<int> part_bits = {};

  /// For relative and PSNR targets, in place of the range that the samples show.
  std::optional<Interval> range = {};
};

/// Checks the options, then gives `sink` the file's bytes in order. Returns the header's members
/// and the error reached.
Info encode_array(const ArraySource& source, const CompressOptions& options, const ByteSink& sink);

/// The same for an array in memory.
Bytes encode_array(const View& samples, const CompressOptions& options,
                   std::optional<int> part_bits = {});

}  // namespace thb::codec
