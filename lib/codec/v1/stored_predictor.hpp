// The weights with which the wavefront predicts: fitted by the encoder, stored in the block.
#pragma once

#include "codec/v1/corrections.hpp"

namespace thb::codec::v1 {

/// An even number of taps, those of the plane itself first.
struct StoredPredictor {
  std::vector<Tap> taps;
  std::vector<float> weights;
};

/// Codes the predictor of the planes `served` of `run`. An encoder first fits it to them, so no
/// plane of the run may have been corrected yet.
StoredPredictor code_predictor(BitCoder& coder, const ValueMap& map, int order,
                               std::span<const Channel<float>> run, Range served);

}  // namespace thb::codec::v1
