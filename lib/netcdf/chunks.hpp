// Cutting a variable into chunks.
#pragma once

#include "netcdf/file.hpp"

namespace thb::netcdf {

/// Chunks that compress nearly as well as the whole, and that readers can afford. Each axis is cut
/// into nearly equal parts.
std::vector<std::size_t> chunk_shape(std::span<const std::size_t> shape, std::size_t sample_size);

std::vector<std::size_t> shape_of(const Region& region);

/// Calls visit(region) for each chunk in C order, cut off at the variable's edges.
void for_each_chunk(std::span<const std::size_t> shape, std::span<const std::size_t> chunk,
                    const std::function<void(const Region&)>& visit);

inline void for_each_chunk(const Variable& variable,
                           const std::function<void(const Region&)>& visit) {
  for_each_chunk(variable.shape, chunk_shape(variable.shape, variable.sample_size), visit);
}

}  // namespace thb::netcdf
