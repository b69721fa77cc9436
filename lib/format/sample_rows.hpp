// Writes the samples that working values stand for into the caller's array.
#pragma once

#include "format/value_map.hpp"

namespace thb::codec {

/// One channel to write. Its grids have the extent of the output.
struct MappedChannel {
  const ValueMap* map = nullptr;
  Working working = {};
  Grid<std::uint8_t> negative = {};  ///< Of a logarithmic map.
};

/// `out` has a channel for each of `channels`, whose working values are all floats or all doubles.
void store_working(std::span<const MappedChannel> channels, const Volume& out);

inline Working part_of(const Working& working, const Box& box) {
  return {working.narrow.part(box), working.wide.part(box)};
}

}  // namespace thb::codec
