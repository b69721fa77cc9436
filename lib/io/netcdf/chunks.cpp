#include "io/netcdf/chunks.hpp"

#include <algorithm>
#include <cmath>

#include <thb/samples.hpp>

namespace thb::netcdf {
namespace {

// Readers such as ncdump go row by row, and would decode again and again a row of chunks that
// overflows their cache. So rows stay whole while a chunk can have this many.
constexpr std::size_t kFewestRows = 32;

// Most reads take one plane, and pay for all the planes in its chunks. So a chunk has this many
// times as many rows as planes.
constexpr double kRowsPerPlane = 4;

// The equal parts of `length` that are at most `limit` long.
std::size_t part_of(std::size_t length, std::size_t limit) {
  return ceil_div(length, ceil_div(length, std::max<std::size_t>(limit, 1)));
}

}  // namespace

std::vector<std::size_t> chunk_shape(std::span<const std::size_t> shape, std::size_t sample_size,
                                     std::size_t bytes) {
  std::vector<std::size_t> chunk(shape.size(), 1);
  std::vector<std::size_t> axes;  // Those longer than 1, fastest first.
  for (std::size_t axis = shape.size(); axis-- > 0;) {
    if (shape[axis] > 1) axes.push_back(axis);
  }
  const auto length = [&](std::size_t i) { return i < axes.size() ? shape[axes[i]] : 1; };
  std::size_t room = std::max<std::size_t>(bytes / sample_size, 1);
  for (std::size_t i = 0; i < axes.size(); ++i) {
    std::size_t limit = room;
    if (i == 0) {
      limit /= std::min(kFewestRows, std::min(kFewestRows, length(1)) * length(2));
    } else if (i == 1) {
      const auto planes =
          static_cast<std::size_t>(std::sqrt(static_cast<double>(room) / kRowsPerPlane));
      limit /= std::clamp<std::size_t>(planes, 1, length(2));
    }
    chunk[axes[i]] = part_of(length(i), limit);
    room = std::max<std::size_t>(room / chunk[axes[i]], 1);
  }
  return chunk;
}

std::vector<std::size_t> shape_of(const Region& region) {
  std::vector<std::size_t> shape;
  for (const Range& range : region) shape.push_back(length(range));
  return shape;
}

void for_each_chunk(std::span<const std::size_t> shape, std::span<const std::size_t> chunk,
                    Callback<const Region&> visit) {
  Region region(shape.size());
  const auto walk = [&](const auto& self, std::size_t axis) -> void {
    if (axis == shape.size()) return visit(region);
    for (std::size_t begin = 0; begin < shape[axis]; begin += chunk[axis]) {
      region[axis] = {begin, std::min(begin + chunk[axis], shape[axis])};
      self(self, axis + 1);
    }
  };
  if (std::ranges::count(shape, 0) == 0) walk(walk, 0);
}

}  // namespace thb::netcdf
