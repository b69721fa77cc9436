#include "chart.hpp"

#include <fmt/format.h>

namespace thb::bench {
namespace {

using render::Anchor;
using render::Frame;
using render::Path;
using render::Scene;
using render::Stroke;
using render::Text;

constexpr int kSide = 600;
constexpr int kPanelWidth = 740;
constexpr int kPanelHeight = 830;
constexpr render::Colour kGridColour = {225, 225, 225};

Scene page_for(std::size_t panels) {
  return {2 * kPanelWidth, static_cast<int>(panels + 1) / 2 * kPanelHeight};
}

Frame titled_panel(Scene& scene, std::size_t number, const std::string& title) {
  const int left = static_cast<int>(number % 2) * kPanelWidth + 100;
  const int top = static_cast<int>(number / 2) * kPanelHeight + render::kAbove;
  scene.items.emplace_back(Text{{1.0 * left, top - 16.0}, title, Anchor::start, 24});
  return {{left, top, left + kSide, top + kSide}};
}

// The frame's coordinates are powers of ten.
void draw_log_axes(Scene& scene, const Frame& frame, const std::string& x_label) {
  const double left = frame.box.left, right = frame.box.right;
  const double top = frame.box.top, bottom = frame.box.bottom;
  Stroke grid{{}, kGridColour, 1.5};
  for (int power = 0; power <= frame.x.hi; ++power) {
    for (const double factor : {1, 2, 5}) {
      const double value = factor * std::pow(10, power);
      if (std::log10(value) < frame.x.lo || std::log10(value) > frame.x.hi) continue;
      const double x = frame.page_x(std::log10(value));
      grid.paths.push_back({{x, top}, {x, bottom}});
      scene.items.emplace_back(Text{{x, bottom + 30}, fmt::format("{}", value), Anchor::middle});
    }
  }
  for (int power = static_cast<int>(std::ceil(frame.y.lo)); power <= frame.y.hi; ++power) {
    const double y = frame.page_y(power);
    grid.paths.push_back({{left, y}, {right, y}});
    scene.items.emplace_back(Text{{left - 10, y + 8}, fmt::format("1e{}", power), Anchor::end});
  }
  scene.items.emplace_back(std::move(grid));
  scene.items.emplace_back(Stroke{{ring_around(frame.box)}, render::kInk, 2});
  scene.items.emplace_back(Text{{(left + right) / 2, bottom + 62}, x_label, Anchor::middle});
}

Interval log_range(std::span<const Chart> charts, double render::Point::*coordinate) {
  std::vector<double> powers;
  for (const Chart& chart : charts) {
    for (const Curve& curve : chart.curves) {
      for (const render::Point& point : curve.points)
        powers.push_back(std::log10(point.*coordinate));
    }
  }
  const Interval range = render::range_of(powers);
  const double margin = (range.hi - range.lo) / 25;
  return {range.lo - margin, range.hi + margin};
}

// The rows of active elements and their columns, whose outlines together draw every element.
void draw_level(Scene& scene, const Frame& frame, const spline::Mesh& mesh, int level,
                render::Colour colour) {
  const auto ring = [&](const spline::IndexBox& box) {
    const auto x = [&](std::int64_t i) { return frame.page_x(mesh.axis(0).breakpoint(level, i)); };
    const auto y = [&](std::int64_t i) { return frame.page_y(mesh.axis(1).breakpoint(level, i)); };
    const double left = x(box.lo[0]), right = x(box.hi[0]), low = y(box.lo[1]), high = y(box.hi[1]);
    return Path{{left, low}, {right, low}, {right, high}, {left, high}, {left, low}};
  };
  const auto turned = [](const spline::IndexBox& box) {
    return spline::IndexBox{{box.lo[1], box.lo[0], 0}, {box.hi[1], box.hi[0], 1}};
  };
  const spline::IndexSet& rows = mesh.active_elements(level);
  const spline::IndexSet columns = transformed(rows, turned);
  std::vector<Path> rings;
  for (std::size_t i = 0; i < rows.runs(); ++i) rings.push_back(ring(rows.run(i)));
  scene.items.emplace_back(render::Fill{rings, render::mix(render::kPaper, colour, 0.2)});
  for (std::size_t i = 0; i < columns.runs(); ++i) rings.push_back(ring(turned(columns.run(i))));
  scene.items.emplace_back(Stroke{std::move(rings), colour, 0.7});
}

}  // namespace

Bytes draw_charts(std::span<const Chart> charts) {
  Scene scene = page_for(charts.size());
  for (std::size_t i = 0; i < charts.size(); ++i) {
    Frame frame = titled_panel(scene, i, charts[i].title);
    frame.x = log_range(charts, &render::Point::x);
    frame.y = log_range(charts, &render::Point::y);
    draw_log_axes(scene, frame, charts[i].x_label);
    std::vector<render::LegendEntry> legend;
    for (const Curve& curve : charts[i].curves) {
      Stroke line{{{}}, curve.colour, 2.5};
      Stroke dots{{}, curve.colour, 7};
      for (const render::Point& point : curve.points) {
        line.paths[0].push_back(
            {frame.page_x(std::log10(point.x)), frame.page_y(std::log10(point.y))});
        dots.paths.push_back({line.paths[0].back()});
      }
      scene.items.emplace_back(std::move(line));
      scene.items.emplace_back(std::move(dots));
      legend.push_back({curve.colour, curve.label});
    }
    frame.box.bottom += 26;
    draw_legend(scene, frame, legend);
  }
  return to_svg(scene);
}

Bytes draw_meshes(std::span<const std::pair<std::string, spline::Mesh>> meshes) {
  Scene scene = page_for(meshes.size());
  for (std::size_t i = 0; i < meshes.size(); ++i) {
    const spline::Mesh& mesh = meshes[i].second;
    Frame frame = titled_panel(scene, i, meshes[i].first);
    std::vector<render::LegendEntry> legend;
    for (int level = 0; level < mesh.levels(); ++level) {
      legend.push_back(
          {render::colour_at(render::kLevels, level / 4.0), fmt::format("level {}", level)});
      draw_level(scene, frame, mesh, level, legend.back().colour);
    }
    frame.box.bottom -= render::kBelow - 10;
    draw_legend(scene, frame, legend);
  }
  return to_svg(scene);
}

}  // namespace thb::bench
