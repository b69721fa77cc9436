// Reads the body of a compressed file of format 1.
#pragma once

#include "format/decode/layers.hpp"
#include "format/v1/samples_body.hpp"

namespace thb::codec::v1 {

/// All of Info but the version and the metadata.
Info describe_samples(const SamplesBody& body, bool levels, Allowance& allowance);

/// `region` has a checked range for every axis, and `out` the file's type, the region's shape and
/// strides.
void decode_samples(const SamplesBody& body, std::span<const Range> region, const MutableView& out,
                    const Decoding& decoding);

/// Patches that tile the domain: the mesh of the first channel of the first volume.
std::vector<Patch> mesh_patches(const SamplesBody& body, Allowance& allowance);

}  // namespace thb::codec::v1
