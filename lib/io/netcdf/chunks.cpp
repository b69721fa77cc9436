#include "io/netcdf/chunks.hpp"

#include <thb/samples.hpp>

#include <algorithm>
#include <set>

namespace thb::netcdf {
namespace {

// HDF5's default cache. A larger chunk is decoded anew for each read.
constexpr std::size_t kCachedBytes = std::size_t{1} << 20;

// So it has at most this many planes, or rows if there are no planes. More gain about 2% in size.
constexpr std::size_t kMostSteps = 6;

// Half of netCDF's default cache.
constexpr std::size_t kChunkBytes = std::size_t{8} << 20;
constexpr std::size_t kAskedChunkBytes = std::size_t{32} << 20;

// Readers such as ncdump go row by row, and would decode again and again a row of chunks that
// overflows their cache. So rows stay whole while a chunk can have this many.
constexpr std::size_t kFewestRows = 32;

// Appending stores the last chunk again, losslessly: two records then take about the raw size of
// one. Tiny records share a chunk, since each chunk has a header and an entry in the index.
constexpr std::size_t kRecords = 2;
constexpr std::size_t kRecordChunkBytes = std::size_t{32} << 10;

// Of the original's chunks, half as many as the reader caches.
constexpr std::size_t kBandBytes = std::size_t{96} << 20;

// The equal parts of `length` that are at most `limit` long.
std::size_t part_of(std::size_t length, std::size_t limit) {
  return length == 0 ? 1 : ceil_div(length, ceil_div(length, std::max<std::size_t>(limit, 1)));
}

Shape block_of(const Variable& variable, std::size_t bytes, std::size_t largest_unit) {
  Shape unit = variable.storage.chunk;
  if (unit.empty() || sample_count(unit) * variable.sample_size > largest_unit) {
    unit.assign(variable.shape.size(), 1);
  }
  return multiple_of(unit, variable.shape, bytes / (sample_count(unit) * variable.sample_size));
}

// A part of the variable whose chunks stay in the reader's cache while it is copied.
Shape band_of(const Variable& variable) {
  return block_of(variable, kBandBytes, kBandBytes);
}

// The slowest axis that grows. An image that may grow both ways has no records.
std::optional<std::size_t> record_axis(const Variable& variable) {
  const auto& dimensions = variable.dimensions;
  const auto growing = std::ranges::count(dimensions, true, &Dimension::grows);
  if (growing == 0 || (growing == 2 && dimensions.size() == 2)) return {};
  return std::ranges::find(dimensions, true, &Dimension::grows) - dimensions.begin();
}

}  // namespace

Shape chunk_shape(const Variable& variable) {
  const Shape& shape = variable.shape;
  const std::optional<std::size_t> records = record_axis(variable);
  std::vector<std::size_t> axes;  // Those longer than 1, fastest first.
  for (std::size_t axis = shape.size(); axis-- > 0;) {
    if (shape[axis] > 1 && axis != records) axes.push_back(axis);
  }
  const std::size_t planes = axes.size() > 2 ? std::min(kMostSteps, shape[axes[2]]) : 1;
  const bool stacked = axes.size() > 2 || records;
  const std::size_t plane_bytes = kChunkBytes / planes / (records ? kRecords : 1);
  // Where the original's chunks are long series, whole planes would have them inflated many times.
  const Shape band = band_of(variable);
  const bool series = !variable.storage.chunk.empty() && variable.storage.chunk[0] > kMostSteps;

  Shape chunk(shape.size(), 1);
  std::size_t bytes = variable.sample_size;
  bool cut = false;  // A step then takes several chunks, which together overflow the cache.
  for (std::size_t i = 0; i < axes.size(); ++i) {
    std::size_t limit = cut ? 1 : kCachedBytes / bytes;
    if (stacked && i < 2) {
      const std::size_t rows =
          i == 0 && axes.size() > 1 ? std::min(kFewestRows, shape[axes[1]]) : 1;
      limit = plane_bytes / bytes / rows;
    } else if (i == 1 || i == 2) {
      limit = std::max(limit, kMostSteps);
    }
    if (series) limit = std::min(limit, band[axes[i]]);
    chunk[axes[i]] = part_of(shape[axes[i]], limit);
    bytes *= chunk[axes[i]];
    cut |= chunk[axes[i]] < shape[axes[i]];
  }
  if (records) {
    // The codec predicts along three axes at most.
    const std::size_t count =
        std::max(cut ? 1 : kRecordChunkBytes / bytes, axes.size() > 2 ? 1 : kRecords);
    chunk[*records] = part_of(shape[*records], count);
  }
  return chunk;
}

Shape chunk_shape(const Variable& variable, const Shape& asked) {
  Shape chunk(asked.size());
  std::size_t room = kAskedChunkBytes / variable.sample_size;
  for (std::size_t axis = 0; axis < asked.size(); ++axis) {
    chunk[axis] = std::max<std::size_t>(std::min(asked[axis], variable.shape[axis]), 1);
    room /= chunk[axis];
  }
  for (std::size_t axis = asked.size(); axis-- > 0;) {
    if (asked[axis] > 0) continue;
    chunk[axis] = part_of(variable.shape[axis], room);
    room /= chunk[axis];
  }
  return chunk;
}

Shape multiple_of(const Shape& unit, const Shape& shape, std::size_t count) {
  Shape block = unit;
  for (std::size_t axis = shape.size(); axis-- > 0;) {
    const std::size_t units =
        std::max<std::size_t>(std::min(count, ceil_div(shape[axis], unit[axis])), 1);
    block[axis] *= units;
    count /= units;
  }
  return block;
}

Region whole(const Shape& shape) {
  Region region;
  for (const std::size_t length : shape) region.push_back({0, length});
  return region;
}

void for_each_cell(const Region& region, const Shape& cell, Callback<const Region&> visit) {
  Region part(region.size());
  const auto walk = [&](const auto& self, std::size_t axis) -> void {
    if (axis == region.size()) return visit(part);
    const std::size_t side = cell[axis];
    for (std::size_t at = region[axis].begin / side * side; at < region[axis].end; at += side) {
      part[axis] = intersect(region[axis], {at, at + side});
      self(self, axis + 1);
    }
  };
  if (std::ranges::none_of(region, [](Range range) { return length(range) == 0; })) walk(walk, 0);
}

void for_each_chunk(Reader& reader, std::size_t index, const Shape& chunk,
                    Callback<const Region&> visit) {
  const Variable& variable = reader.variables[index];
  const std::size_t rank = chunk.size();
  if (!variable.written) return;
  if (!variable.sparse) {
    Shape band = band_of(variable);
    for (std::size_t axis = 0; axis < rank; ++axis)
      band[axis] = ceil_div(band[axis], chunk[axis]) * chunk[axis];
    return for_each_cell(whole(variable.shape), band,
                         [&](const Region& part) { for_each_cell(part, chunk, visit); });
  }
  const std::vector<std::size_t> written = reader.written_chunks(index);
  std::set<Shape> corners;
  Region region(rank);
  const auto place = [&](const std::size_t* corner, const Shape& sides) -> const Region& {
    for (std::size_t axis = 0; axis < rank; ++axis) {
      region[axis] =
          intersect({corner[axis], corner[axis] + sides[axis]}, {0, variable.shape[axis]});
    }
    return region;
  };
  for (std::size_t at = 0; at < written.size(); at += rank) {
    for_each_cell(place(&written[at], variable.storage.chunk), chunk, [&](const Region& part) {
      Shape corner(rank);
      for (std::size_t axis = 0; axis < rank; ++axis)
        corner[axis] = part[axis].begin / chunk[axis] * chunk[axis];
      corners.insert(std::move(corner));
    });
  }
  for (const Shape& corner : corners) visit(place(corner.data(), chunk));
}

Shape piece_shape(const Variable& variable) {
  return block_of(variable, kChunkBytes, kAskedChunkBytes);
}

}  // namespace thb::netcdf
