// Small parts of a volume on which the encoder tries its choices.
#pragma once

#include "codec/value_map.hpp"

namespace thb::codec {

/// Parts that hold about `share` of the samples and are typical of where the bits go. A small
/// volume is its own excerpt.
std::vector<Volume> choose_excerpts(const Volume& samples, const ValueMap& map, double share);

}  // namespace thb::codec
