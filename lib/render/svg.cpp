#include <fmt/format.h>

#include <cmath>

#include "render/base64.hpp"
#include "render/font.hpp"
#include "render/scene.hpp"
#include "render/xml.hpp"

namespace thb::render {
namespace {

std::string paint(Colour colour) {
  return fmt::format("#{:02x}{:02x}{:02x}", colour.r, colour.g, colour.b);
}

void set_opacity(pugi::xml_node element, Colour colour) {
  if (colour.a < 255) element.append_attribute("opacity").set_value(colour.a / 255.0, 2);
}

// XML parsers refuse very long attributes, so a line of many paths is cut into several elements.
constexpr std::size_t kPathsInElement = 20000;

std::string path_data(std::span<const Path> paths) {
  const auto rounded = [](double value) { return std::round(value * 10) / 10; };
  std::string data;
  for (const Path& path : paths) {
    for (std::size_t i = 0; i < path.size(); ++i) {
      const double x = rounded(path[i].x), y = rounded(path[i].y);
      if (i > 0 && path[i].y == path[i - 1].y) {
        data += fmt::format("H{}", x);
      } else if (i > 0 && path[i].x == path[i - 1].x) {
        data += fmt::format("V{}", y);
      } else {
        data += fmt::format("{}{} {}", i == 0 ? 'M' : 'L', x, y);
      }
    }
    if (path.size() == 1) data += "h0";
  }
  return data;
}

void add_item(pugi::xml_node svg, const Image& image) {
  add_element(svg, "image",
              {{"x", std::to_string(image.left)},
               {"y", std::to_string(image.top)},
               {"width", std::to_string(image.bitmap.width)},
               {"height", std::to_string(image.bitmap.height)},
               {"xlink:href", "data:image/png;base64," + base64(to_png(image.bitmap))}});
}

void add_item(pugi::xml_node svg, const Fill& fill) {
  set_opacity(
      add_element(svg, "path", {{"fill", paint(fill.colour)}, {"d", path_data(fill.rings)}}),
      fill.colour);
}

void add_item(pugi::xml_node svg, const Stroke& stroke) {
  const pugi::xml_node group = add_element(svg, "g",
                                           {{"fill", "none"},
                                            {"stroke", paint(stroke.colour)},
                                            {"stroke-width", fmt::format("{}", stroke.width)}});
  set_opacity(group, stroke.colour);
  for (std::span rest(stroke.paths); !rest.empty();) {
    const std::size_t count = std::min(rest.size(), kPathsInElement);
    add_element(group, "path", {{"d", path_data(rest.first(count))}});
    rest = rest.subspan(count);
  }
}

void add_item(pugi::xml_node svg, const Text& text) {
  constexpr const char* kAnchors[] = {"start", "middle", "end"};
  add_element(svg, "text",
              {{"x", fmt::format("{:.1f}", text.baseline.x)},
               {"y", fmt::format("{:.1f}", text.baseline.y)},
               {"font-size", fmt::format("{}", text.size)},
               {"text-anchor", kAnchors[static_cast<int>(text.anchor)]}},
              pugi::as_utf8(printable(text.utf8)));
}

}  // namespace

Bytes to_svg(const Scene& scene) {
  pugi::xml_document document;
  // Shown at half size, which is the PNG's size on a screen of double density.
  const pugi::xml_node svg =
      add_element(document, "svg",
                  {{"xmlns", "http://www.w3.org/2000/svg"},
                   {"xmlns:xlink", "http://www.w3.org/1999/xlink"},
                   {"width", fmt::format("{}", scene.width / 2.0)},
                   {"height", fmt::format("{}", scene.height / 2.0)},
                   {"viewBox", fmt::format("0 0 {} {}", scene.width, scene.height)},
                   {"font-family", "DejaVu Sans,sans-serif"},
                   {"fill", paint(kInk)},
                   {"fill-rule", "evenodd"},
                   {"stroke-linecap", "round"},
                   {"stroke-linejoin", "round"}});
  add_element(svg, "rect",
              {{"width", std::to_string(scene.width)},
               {"height", std::to_string(scene.height)},
               {"fill", paint(kPaper)}});
  for (const auto& item : scene.items)
    std::visit([&](const auto& shape) { add_item(svg, shape); }, item);
  return to_bytes(document);
}

}  // namespace thb::render
