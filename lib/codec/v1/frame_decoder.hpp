// Decodes a frame, or only the blocks that a region needs.
#pragma once

#include "codec/decode/layers.hpp"
#include "codec/v1/frame.hpp"

namespace thb::codec::v1 {

/// `extent` is the whole volume's, and `out` has the extent of `region`.
void decode_frame(Frame<ByteSpan> frame, const Extent& extent, const Box& region, const Volume& out,
                  const Decoding& decoding);

/// The mesh of each channel, without the bands.
std::vector<Details<float>> decode_mesh(const Frame<ByteSpan>& frame, const GridBasis& basis,
                                        std::size_t channels, Allowance& allowance);

}  // namespace thb::codec::v1
