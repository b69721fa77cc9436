// Encodes one volume to a bound on every error, or on their mean square.
#pragma once

#include "codec/encode/value_choice.hpp"
#include "codec/v1/frame_encoder.hpp"

namespace thb::codec::v1 {

EncodedFrame encode_within(const Volume& samples, const Census& census, double bound,
                           const CompressOptions& options, const Stage& stage);

/// The root mean square error of the census's ordinary samples comes as near `error` as it can
/// from below.
EncodedFrame encode_near(const Volume& samples, const Census& census, double error,
                         const CompressOptions& options, const Stage& stage);

}  // namespace thb::codec::v1
