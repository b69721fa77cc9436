// The pictures of the experiments: curves on logarithmic axes, and meshes.
#pragma once

#include "render/figure.hpp"
#include "spline/mesh.hpp"

namespace thb::bench {

struct Curve {
  std::string label;
  render::Colour colour;
  render::Path points = {};  ///< All positive.
};

struct Chart {
  std::string title;
  std::string x_label;
  std::vector<Curve> curves = {};
};

/// An SVG of the charts, two in a row, on the same axes.
Bytes draw_charts(std::span<const Chart> charts);

/// An SVG of two-dimensional meshes, two in a row, each with its title.
Bytes draw_meshes(std::span<const std::pair<std::string, spline::Mesh>> meshes);

}  // namespace thb::bench
