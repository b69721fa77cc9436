// Codes samples that are names rather than amounts: each is a copy of a neighbour, of what came
// after the same neighbours before, of any earlier sample, or new.
#pragma once

#include "format/volume.hpp"

namespace thb::codec {

/// All the channels of one place make one label, of at most this many bytes.
inline constexpr std::size_t kLabelBytes = 8;

/// Each is coded on its own.
inline Tiling label_blocks(const Extent& extent) {
  return Tiling::of(extent, 20);
}

Bytes encode_labels(const Volume& block);

/// `block` gives the type, the extent and the channels. The result has kLabelBytes for each place.
std::vector<SampleBits> decode_labels(ByteSpan stream, const Volume& block);

}  // namespace thb::codec
