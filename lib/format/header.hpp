// The start of a compressed file from format 2 on: the array's type and shape, and what was asked.
#pragma once

#include <thb/bytes.hpp>
#include <thb/samples.hpp>

namespace thb::codec {

inline constexpr int kFormatVersion = 3;

struct Header {
  /// A part has at most 2 to this power samples.
  static constexpr int kMostPartBits = 26;

  /// Type, shape, channels, target, bounds, nodata, fills and rewritable. `max_error` is infinite
  /// where only the parts know it.
  Info info;
  int part_bits = kMostPartBits;
  int degree = 0;  ///< If one was asked for. The function has it even where no spline is stored.
  bool stream = false;  ///< The first axis is as long as the slabs that follow.

  Partition parts() const { return {info.shape, part_bits}; }

  /// Of a slab with this many steps.
  Partition parts(std::size_t steps) const;

  bool several_parts() const { return stream || parts().size() > 1; }

  void write(ByteWriter& out) const;
  static Header read(ByteReader& in, int version);

  /// The header of several parts was written before their fills were known, so each lists its own.
  void write_fills(ByteWriter& out, std::span<const double> fills) const;
  std::vector<double> read_fills(ByteReader& in) const;

  /// The largest error in a part. It is rounded up, but not past the bound.
  void write_reached(ByteWriter& out, double error) const;
  double read_reached(ByteReader& in) const;
};

}  // namespace thb::codec
