// Decodes a region of a part, layer by layer.
#pragma once

#include "format/part.hpp"

namespace thb::codec {

struct Decoding {
  const DecompressOptions& options;  ///< Of these, the threads, `smooth` and `levels` count.
  Allowance& allowance;
  Stage stage = {};
};

/// `region` counts from the part's corner and is not empty. `out` has its shape, and strides.
void decode_part(const Part& part, std::span<const Range> region, const MutableView& out,
                 const Decoding& decoding);

}  // namespace thb::codec
