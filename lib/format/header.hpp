// The start of a compressed file of format 2: the array's type and shape, and what was asked.
#pragma once

#include <thb/bytes.hpp>
#include <thb/samples.hpp>

namespace thb::codec {

struct Header {
  /// A part has at most 2 to this power samples.
  static constexpr int kMostPartBits = 26;

  /// Type, shape, channels, target, bounds, nodata, fills and rewritable. For a PSNR or a pointwise
  /// target `max_error` is infinite, as only the parts know it.
  Info info;
  int part_bits = kMostPartBits;

  Partition parts() const { return {info.shape, part_bits}; }

  void write(ByteWriter& out) const;
  static Header read(ByteReader& in);

  /// The largest error in a part. It is rounded up, but not past the bound.
  void write_reached(ByteWriter& out, double error) const;
  double read_reached(ByteReader& in) const;
};

}  // namespace thb::codec
