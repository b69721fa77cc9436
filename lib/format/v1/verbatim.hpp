// The samples that format 1 stores bit for bit: special ones, and those that a correction left
// outside the bound.
#pragma once

#include "format/entropy/bit_coder.hpp"
#include "format/volume.hpp"

namespace thb::codec::v1 {

/// The special samples of one block.
struct Specials {
  std::vector<Buffer<std::uint8_t>> flags;  ///< By channel.
  std::vector<SampleBits> values;           ///< In the order of the flags; just one if all agree.

  /// `block` gives the type, the extent and the channels.
  static Specials read(ByteSpan stream, const Volume& block);

  /// Puts NaN in their places.
  template <class Real>
  void blank(std::size_t channel, const Grid<Real>& working) const;

  /// Writes those inside `part` of the block to `out`, which has the part's extent.
  void restore(const Box& part, const Volume& out) const;
};

struct Mend {
  std::size_t number = 0;  ///< Of a sample of the block, as Volume counts them.
  SampleBits bits = 0;
};

/// The numbers ascend.
std::vector<Mend> read_mends(BitCoder& coder, const Volume& block);

void apply_mends(std::span<const Mend> mends, const Extent& block, const Box& part,
                 const Volume& out);

}  // namespace thb::codec::v1
