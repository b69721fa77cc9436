// What a plot shows, and the two kinds of page.
#pragma once

#include "render/figure.hpp"
#include "render/mesh.hpp"
#include "render/plot.hpp"

namespace thb::render {

struct Subject {
  ByteSpan file;  ///< Empty for a plain array, which has no mesh either.
  Info info;
  std::vector<Patch> mesh;
  std::vector<Interval> domain = {};
  std::optional<Spline> spline = {};  ///< Present unless the file holds a grid.
  /// Checked against the file. It has the shape of a grid, or else ends in an axis of channels.
  std::optional<View> original = {};
  std::span<const double> points = {};  ///< Where the original lies, unless it is a grid.
  DecompressOptions decoding = {};
  /// The samples of a grid in a range of each axis. They last until the next call.
  std::function<View(std::span<const Range>)> read = {};
  std::array<Coordinate, 4> coordinates = {};
  /// Where samples are predicted, and the spline is not the data.
  std::vector<Patch> predicted = {};
  std::optional<std::size_t> stack = {};  ///< The place of a fourth axis in the shape,
  std::size_t volume = 0;                 ///< and the index along it.
};

/// The colour and the legend entry of each level that has elements.
struct LevelKey {
  explicit LevelKey(std::span<const Patch> mesh);

  int coarsest = 0, finest = 0;
  std::uint64_t elements = 0;
  std::vector<LegendEntry> legend = {};

  Colour colour(int level) const;
  std::string total() const {
    return counted(elements) + (elements == 1 ? " element" : " elements");
  }
};

std::string error_caption(const Subject& subject, double largest);

/// These add panels below the scene's height, and grow it to hold them.
void draw_signal(Scene& scene, const Subject& subject);
void draw_field(Scene& scene, const Subject& subject, const Slice& slice);

}  // namespace thb::render
