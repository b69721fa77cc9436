#include "io/axis_map.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace thb::io {

std::size_t AxisMap::nearest(std::size_t i) const {
  const double position = std::floor(offset + step * static_cast<double>(i) + 0.5);
  return std::min(static_cast<std::size_t>(std::max(position, 0.0)), from - 1);
}

std::vector<AxisMap> axis_maps(std::span<const std::size_t> whole, std::span<const Range> region,
                               std::span<const std::size_t> shape) {
  std::vector<AxisMap> maps;
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    const std::size_t length = region[axis].end - region[axis].begin;
    const std::size_t ends = shape[axis] > 1 && length > 1 ? 1 : 0;
    const double step =
        static_cast<double>(length - ends) / static_cast<double>(shape[axis] - ends);
    // Without two ends to hold in place, the new samples share the width of the old ones.
    const double shift = ends == 0 ? (step - 1) / 2 : 0;
    maps.push_back(
        {whole[axis], shape[axis], static_cast<double>(region[axis].begin) + shift, step});
  }
  return maps;
}

std::size_t nearest_index(std::span<const AxisMap> maps, std::size_t index) {
  std::size_t source = 0;
  std::size_t stride = 1;
  for (auto map = maps.rbegin(); map != maps.rend(); ++map) {
    source += stride * map->nearest(index % map->to);
    stride *= map->from;
    index /= map->to;
  }
  return source;
}

void pick_nearest(const Array& from, Array& to) {
  std::vector<Range> all;
  all.reserve(from.shape.size());
  for (const std::size_t length : from.shape) all.push_back({0, length});
  const std::vector<AxisMap> maps = axis_maps(from.shape, all, to.shape);
  const std::size_t size = size_of(to.dtype);
  for (std::size_t i = 0; i < to.data.size() / size; ++i) {
    std::memcpy(&to.data[i * size], &from.data[nearest_index(maps, i) * size], size);
  }
}

}  // namespace thb::io
