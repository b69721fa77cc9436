// What a field's block needs beside its working values: the samples that have none, the signs of
// logarithms, and mends for the samples that corrections left outside the bound.
#pragma once

#include "format/field.hpp"
#include "format/mask.hpp"
#include "format/volume.hpp"

namespace thb::codec {

/// The part of a block or a layer that a decoder wants.
struct Window {
  Box box = {};
  Range channels = {};
};

/// One channel's samples without a working value, in one block.
struct BlockHoles {
  static constexpr std::size_t kMostValues = 4;

  Mask all;                        ///< It has no data if there are none.
  std::vector<SampleBits> values;  ///< The first is that of every hole that no other mask has.
  std::vector<Mask> others;        ///< One for each further value, and then one for `listed`.
  std::vector<SampleBits> listed;

  /// `flags` marks the holes of `samples`, which has one channel.
  static BlockHoles collect(Mask flags, const Volume& samples);

  /// Puts NaN in their places.
  void mark(const Working& working) const;

  /// Writes those inside `part` of the block to `out`, which has one channel and the part's extent.
  void restore(const Box& part, const Volume& out) const;
};

/// By channel. A list is empty if the layer has no such thing.
struct BlockExtras {
  std::vector<BlockHoles> holes;
  std::vector<Mask> negative;  ///< One has no data if it would be blank.

  /// `block` gives the type and the extent. A decoder's lists have their lengths already.
  void code(BitCoder& coder, const Volume& block);
};

struct Mend {
  std::size_t number = 0;   ///< Of a sample of the block: x counts fastest, the channel slowest.
  std::int64_t change = 0;  ///< To the bits of the decoded sample.
};

/// The numbers ascend.
Bytes write_mends(std::span<const Mend> mends);

/// `block` gives the extent and the channels, and `out` holds the samples of `window`.
void apply_mends(ByteSpan stream, const Volume& block, const Window& window, const Volume& out);

}  // namespace thb::codec
