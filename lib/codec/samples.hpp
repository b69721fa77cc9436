// The body of a compressed file: the codec's entry points.
#pragma once

#include "codec/v1/samples.hpp"

namespace thb::codec {

using v1::decode_samples;
using v1::describe_samples;
using v1::encode_samples;
using v1::mesh_patches;
using v1::read_samples_header;

}  // namespace thb::codec
