// The text that programs put in TIFF tags: how ImageJ, tifffile and OME describe a stack of pages,
// and GDAL's list of items.
#pragma once

#include "io/axis_map.hpp"
#include "io/image/image.hpp"

namespace thb::io {

/// A TIFF's pages, as a description has to fit them.
struct Pages {
  std::size_t count = 1;
  ImageShape shape = {};
  bool planar = false;
};

/// How many pages the description speaks of, in the forms that allow one directory for all. Else 1.
std::uint64_t announced_pages(std::string_view description, const ImageShape& shape);

/// The description for a file that has a directory for each of those pages.
std::string with_all_directories(std::string_view description);

/// The axes that the pages form, slowest first, without those of length 1.
std::vector<std::size_t> stack_axes(std::string_view description, const Pages& pages);

/// A letter such as Z, T or C for each of those axes. Empty if the description does not name them.
std::string stack_names(std::string_view description, const Pages& pages);

/// Fills in the spacing that ImageJ or OME give. `axes` are x first, and lack C if it is `folded`.
void read_voxel_size(const TiffTags& tags, const Pages& pages, bool folded,
                     std::span<GridAxis> axes);

/// tifffile's description of an array that has these axes before those of a page.
std::string shape_description(std::span<const std::size_t> stack, const Pages& pages);

/// What a region or resampling does to each axis of a TIFF.
struct PageMaps {
  std::span<const AxisMap> stack = {};
  AxisMap y = {};
  AxisMap x = {};
  AxisMap channels = {};
};

/// The description for the new array. Empty if it describes a shape and cannot be adapted.
std::string follow_description(std::string_view description, const PageMaps& maps, bool planar);

/// GDAL's items for the bands that are left, renumbered. Statistics stay only if `same_pixels`.
std::string follow_gdal_items(std::string_view xml, const AxisMap& bands, bool same_pixels);

}  // namespace thb::io
