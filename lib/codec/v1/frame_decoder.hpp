// Decodes a frame, or only the blocks that a region needs.
#pragma once

#include "base/progress.hpp"
#include "codec/v1/frame.hpp"

namespace thb::codec::v1 {

/// `extent` is the whole volume's, and `out` has the extent of `region`.
void decode_frame(const Frame<ByteSpan>& frame, const Extent& extent, const Box& region,
                  const Volume& out, int threads, const Stage& stage);

/// The mesh of each channel, without the bands.
std::vector<Details<float>> decode_mesh(const Frame<ByteSpan>& frame, const GridBasis& basis,
                                        std::size_t channels);

}  // namespace thb::codec::v1
