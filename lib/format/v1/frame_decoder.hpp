// Decodes a frame, or only the blocks that a region needs.
#pragma once

#include "format/decode/layers.hpp"
#include "format/v1/frame.hpp"

namespace thb::codec::v1 {

/// `extent` is the whole volume's, and `out` has the extent of `region`.
void decode_frame(Frame frame, const Extent& extent, const Box& region, const Volume& out,
                  const Decoding& decoding);

}  // namespace thb::codec::v1
