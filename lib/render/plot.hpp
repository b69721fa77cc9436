// A picture of a .thb file: its function, its mesh and its error.
#pragma once

#include <thb/file.hpp>

namespace thb::render {

enum class PictureFormat { svg, png };

/// The plane on which a volume is shown.
struct Slice {
  int axis = 2;                         ///< 0 is x, 1 is y and 2 is z.
  std::optional<double> position = {};  ///< A coordinate; the middle if absent.
};

/// What the ticks along one dimension show. The picture itself keeps its samples evenly apart.
struct Coordinate {
  std::string label = {};                       ///< Empty for plain indices.
  std::function<double(double)> position = {};  ///< Of a place in the domain. It rises or falls.
  bool upwards = false;                         ///< It grows towards the top of the page.
};

struct PlotOptions {
  PictureFormat format = PictureFormat::svg;
  std::string title = {};           ///< Any text, such as the file's name.
  std::optional<Slice> slice = {};  ///< Volumes only.
  std::size_t volume = 0;           ///< The index along a fourth axis.
  /// Adds the error. It has the file's shape, or for a fit of a function any grid over the domain.
  std::optional<View> original = {};
  /// If not empty, `original` holds the values [n][channels] at these points [n][dimensions].
  std::span<const double> original_points = {};
  DecompressOptions decoding = {};             ///< Its threads and its limit.
  std::array<Coordinate, 4> coordinates = {};  ///< x first.
};

Bytes plot(ByteSpan file, const PlotOptions& options);

/// The same without a mesh, for any array. Only the plane that is shown is read.
Bytes plot(const ArraySource& array, const PlotOptions& options);

}  // namespace thb::render
