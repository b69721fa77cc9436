// Where a picture lies on the Earth.
#pragma once

#include "io/axis_map.hpp"
#include "io/dataset.hpp"

namespace thb::io {

/// Adapts the GeoTIFF tags to a region or a resampled picture.
void move_georeferencing(TiffTags& tags, const AxisMap& x, const AxisMap& y);

/// The map's coordinates of the pixels' centres, unless it is rotated or has no place.
void read_map_axes(const TiffTags& tags, GridAxis& x, GridAxis& y);

/// GDAL keeps part of a picture in small files beside it. This takes the place from a world file
/// if the picture at `path` has none of its own, and names the others in a note.
void read_side_files(const std::string& path, Dataset& dataset);

}  // namespace thb::io
