// Samples as bytes through Zstandard: the floor under every other way to code them.
#pragma once

#include "format/volume.hpp"

namespace thb::codec {

enum class Filter : std::uint8_t {
  none,
  shuffled,     ///< The first byte of every place, then the second, and so on.
  differenced,  ///< The same, after each sample's bits have had those before them subtracted.
};

/// Each is packed on its own. `shape` gives the type, the extent and the channels.
inline Tiling packed_blocks(const Volume& shape) {
  return consecutive_blocks(shape.extent, (1 << 23) / (shape.channels * size_of(shape.dtype)));
}

Bytes pack(const Volume& block, Filter filter, int level);

/// The samples of `block`, as Volume::packed_at lays them out.
Bytes unpack(ByteSpan stream, const Volume& block, Filter filter);

}  // namespace thb::codec
