// The mesh of any .thb file, in the forms that pictures and other programs take.
#pragma once

#include <thb/file.hpp>

namespace thb::render {

/// Patches that tile the domain. The elements of a patch are equally wide.
std::vector<Patch> mesh_of(ByteSpan file, const DecompressOptions& decoding);

std::uint64_t element_count(const Patch& patch);

/// Where `patch` has its breakpoints on `axis`, both ends included.
std::vector<double> breakpoints(const Patch& patch, int axis);

}  // namespace thb::render
