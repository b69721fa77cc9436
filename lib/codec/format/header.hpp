// The start of a compressed file of format 2: the array's type and shape, and what was asked.
#pragma once

#include "base/bytes.hpp"

namespace thb::codec {

struct Header {
  /// A part has at most 2 to this power samples.
  static constexpr int kMostPartBits = 26;

  /// Type, shape, channels, target, bounds, nodata, fills and rewritable. For a PSNR or a pointwise
  /// target `max_error` is infinite, as only the parts know it.
  Info info;
  int part_bits = kMostPartBits;

  void write(ByteWriter& out) const;
  static Header read(ByteReader& in);

  /// The largest error in a part. It is rounded up, but not past the bound.
  void write_reached(ByteWriter& out, double error) const;
  double read_reached(ByteReader& in) const;
};

/// An array cut into parts that follow each other in C order: slabs across the slowest axis, or,
/// where one index of that is too much, across the next.
class Partition {
 public:
  explicit Partition(const Header& header);

  /// An empty array has none.
  std::size_t size() const { return count_; }

  /// A range for each axis.
  std::vector<Range> operator[](std::size_t index) const;

 private:
  std::vector<std::size_t> shape_;
  std::vector<std::size_t> sides_;
  std::size_t count_ = 1;
};

std::vector<std::size_t> shape_of(std::span<const Range> region);

/// The samples of `view` in `region`. Its strides are given.
template <class Void>
BasicView<Void> cut(BasicView<Void> view, std::span<const Range> region) {
  using Byte = std::conditional_t<std::is_const_v<Void>, const char, char>;
  for (std::size_t a = 0; a < region.size(); ++a) {
    view.data = static_cast<Byte*>(view.data) +
                static_cast<std::ptrdiff_t>(region[a].begin) * view.strides[a];
    view.shape[a] = region[a].end - region[a].begin;
  }
  return view;
}

}  // namespace thb::codec
