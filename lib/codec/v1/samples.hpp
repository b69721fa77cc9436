// The body of a compressed file: the codec's entry points.
#pragma once

#include <thb/thb.hpp>

#include "codec/field.hpp"

namespace thb::codec::v1 {

/// Checks `samples` and `options`, then encodes.
Bytes encode_samples(const View& samples, const CompressOptions& options);

/// Type, shape, channels, target, errors and nodata. Checks that the body is long enough for them.
Info read_samples_header(ByteSpan body);

/// All of Info but the version and the metadata.
Info describe_samples(ByteSpan body);

/// `region` has a checked range for every axis, and `out` the file's type and the region's shape.
void decode_samples(ByteSpan body, std::span<const Range> region, const MutableView& out,
                    int threads, const Progress& progress);

/// Patches that tile the domain: the mesh of the first channel of the first volume.
std::vector<Patch> mesh_patches(ByteSpan body);

}  // namespace thb::codec::v1
