// The coefficients of a fitted grid, stored as a frame without corrections.
#pragma once

#include "format/field.hpp"
#include "format/hierarchy.hpp"

namespace thb::codec {

/// The field of such a frame. Its working values are doubles if it is `wide`.
Field lifted_field(const Extent& extent, std::size_t channels, bool wide);

Bytes write_lifted(const Field& field, const Affine& map, ByteSpan frame);

/// `basis` is on the clipped axes of the grid.
spline::Function read_lifted(ByteSpan bytes, spline::Basis basis, std::size_t channels,
                             std::uint64_t max_bytes, int threads);

}  // namespace thb::codec
