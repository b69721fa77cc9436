// Cutting a variable into chunks.
#pragma once

#include <thb/callback.hpp>

#include "io/netcdf/file.hpp"

namespace thb::netcdf {

/// Half of netCDF's default chunk cache.
inline constexpr std::size_t kChunkBytes = std::size_t{8} << 20;

/// Smaller chunks cost smooth fields over 3% in size. netCDF grows its cache to hold two of these.
inline constexpr std::size_t kCodedChunkBytes = std::size_t{32} << 20;

/// Chunks of at most `bytes`, in a shape that compresses well and that readers can afford. Each
/// axis is cut into nearly equal parts.
std::vector<std::size_t> chunk_shape(std::span<const std::size_t> shape, std::size_t sample_size,
                                     std::size_t bytes = kChunkBytes);

/// For the thb filter.
inline std::vector<std::size_t> coded_chunk_shape(const Variable& variable) {
  return chunk_shape(variable.shape, variable.sample_size, kCodedChunkBytes);
}

std::vector<std::size_t> shape_of(const Region& region);

/// Calls visit(region) for each chunk in C order, cut off at the variable's edges.
void for_each_chunk(std::span<const std::size_t> shape, std::span<const std::size_t> chunk,
                    Callback<const Region&> visit);

inline void for_each_chunk(const Variable& variable, Callback<const Region&> visit) {
  for_each_chunk(variable.shape, chunk_shape(variable.shape, variable.sample_size), visit);
}

}  // namespace thb::netcdf
