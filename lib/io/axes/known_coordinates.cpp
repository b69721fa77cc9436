#include "io/axes/known_coordinates.hpp"

#include <algorithm>

#include "io/axes/time_column.hpp"
#include "io/table/points.hpp"
#include "io/units.hpp"

namespace thb::io {

Coordinates known_coordinates(const Metadata& metadata, std::span<const std::size_t> shape,
                              bool channels, std::uint64_t max_bytes) {
  if (!metadata.coordinates.empty())
    return coordinates_in(metadata.coordinates, {.max_bytes = max_bytes});
  Coordinates found{.scale = metadata.scaling.scale, .offset = metadata.scaling.offset};
  if (shape.empty()) {
    // Any period stands for the width of the domain.
    for (const std::string& name : columns_of(metadata.table).coordinates) {
      const bool closes =
          found.axes.size() < 3 && (metadata.table.periodic >> found.axes.size() & 1) != 0;
      found.axes.push_back({.name = name, .period = closes ? 1.0 : 0.0});
    }
    return found;
  }
  for (const GridAxis& axis : grid_axes(metadata, shape, channels))
    found.axes.push_back({axis.name, axis.unit, {}, axis.origin, axis.step});
  std::optional<TimeColumn> time = time_column(metadata.table, shape[0]);
  if (time && !found.axes.empty()) found.axes.back() = std::move(time->coordinate);
  if (std::ranges::count(found.axes, "", &Coordinate::name) == std::ssize(found.axes))
    found.axes.clear();
  return found;
}

std::vector<double> positions_along(const Axis& axis, const AxisMap& map) {
  std::vector<double> positions(map.to);
  for (std::size_t i = 0; i < map.to; ++i) {
    const double index = map.offset + map.step * static_cast<double>(i);
    positions[i] = position_at(axis, std::min(index, axis.domain.hi)).value;
  }
  return positions;
}

}  // namespace thb::io
