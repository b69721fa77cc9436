// Cutting a variable into chunks.
#pragma once

#include <thb/callback.hpp>

#include "io/netcdf/file.hpp"

namespace thb::netcdf {

using Shape = std::vector<std::size_t>;

/// Chunks that compress well, and that a reader or a writer who goes step by step can afford.
/// docs/netcdf.md has the rules.
Shape chunk_shape(const Variable& variable);

/// `asked` has a length for each axis, or 0 for one that is to be as long as memory allows.
Shape chunk_shape(const Variable& variable, const Shape& asked);

/// A block of at most `count` times `unit`, or just one, that spans the fastest axes of `shape`
/// first.
Shape multiple_of(const Shape& unit, const Shape& shape, std::size_t count);

Region whole(const Shape& shape);

/// Calls visit(part) in C order for each cell of a grid from index 0 that meets the region.
void for_each_cell(const Region& region, const Shape& cell, Callback<const Region&> visit);

/// Calls visit(region) for each chunk of a copy that holds written samples, cut off at the
/// variable's edges. The order suits the variable's own chunks.
void for_each_chunk(Reader& reader, std::size_t variable, const Shape& chunk,
                    Callback<const Region&> visit);

/// Pieces of a few megabytes that are cheap to read.
Shape piece_shape(const Variable& variable);

}  // namespace thb::netcdf
