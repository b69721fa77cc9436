// The mesh of any .thb file, in the forms that pictures and other programs take.
#pragma once

#include <thb/file.hpp>

#include "spline/mesh.hpp"

namespace thb::render {

/// Patches that tile the domain. The elements of a patch are equally wide.
std::vector<Patch> mesh_of(ByteSpan file, const DecompressOptions& decoding);

std::uint64_t element_count(const Patch& patch);

/// Where `patch` has its breakpoints on `axis`, both ends included.
std::vector<double> breakpoints(const Patch& patch, int axis);

/// Boxes that tile `set`: its runs, joined where they repeat along y.
std::vector<spline::IndexBox> boxes_of(const spline::IndexSet& set);

/// The open knot vector of a level.
std::vector<double> knot_vector(const spline::Axis& axis, int level);

}  // namespace thb::render
