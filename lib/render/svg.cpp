#include <fmt/format.h>

#include <cmath>

#include "render/base64.hpp"
#include "render/font.hpp"
#include "render/scene.hpp"

namespace thb::render {
namespace {

std::string paint(std::string_view property, Colour colour) {
  std::string text =
      fmt::format(R"({}="#{:02x}{:02x}{:02x}")", property, colour.r, colour.g, colour.b);
  if (colour.a < 255) text += fmt::format(R"( {}-opacity="{:.2f}")", property, colour.a / 255.0);
  return text;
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

std::string element(const Image& image) {
  return fmt::format(
      R"(<image x="{}" y="{}" width="{}" height="{}" xlink:href="data:image/png;base64,{}"/>)",
      image.left, image.top, image.bitmap.width, image.bitmap.height, base64(to_png(image.bitmap)));
}

std::string element(const Fill& fill) {
  return fmt::format(R"(<path {} d="{}"/>)", paint("fill", fill.colour), path_data(fill.rings));
}

std::string element(const Stroke& stroke) {
  std::string text = fmt::format(R"(<g fill="none" {} stroke-width="{}">)",
                                 paint("stroke", stroke.colour), stroke.width);
  for (std::span rest(stroke.paths); !rest.empty();) {
    const std::size_t count = std::min(rest.size(), kPathsInElement);
    text += fmt::format(R"(<path d="{}"/>)", path_data(rest.first(count)));
    rest = rest.subspan(count);
  }
  return text + "</g>";
}

std::string element(const Text& text) {
  std::string escaped;
  for (const char32_t code : printable(text.utf8)) {
    if (code > '~' || code == '<' || code == '>' || code == '&') {
      escaped += fmt::format("&#{};", static_cast<std::uint32_t>(code));
    } else {
      escaped += static_cast<char>(code);
    }
  }
  constexpr const char* kAnchors[] = {"start", "middle", "end"};
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" font-size="{}" text-anchor="{}">{}</text>)",
                     text.baseline.x, text.baseline.y, text.size,
                     kAnchors[static_cast<int>(text.anchor)], escaped);
}

}  // namespace

Bytes to_svg(const Scene& scene) {
  // Shown at half size, which is the PNG's size on a screen of double density.
  std::string svg = fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" )"
      R"(width="{0}" height="{1}" viewBox="0 0 {2} {3}" font-family="DejaVu Sans,sans-serif" {4} )"
      R"(fill-rule="evenodd" stroke-linecap="round" stroke-linejoin="round">)"
      "\n"
      R"(<rect width="{2}" height="{3}" {5}/>)"
      "\n",
      scene.width / 2.0, scene.height / 2.0, scene.width, scene.height, paint("fill", kInk),
      paint("fill", kPaper));
  for (const auto& item : scene.items) {
    svg += std::visit([](const auto& shape) { return element(shape); }, item) + '\n';
  }
  svg += "</svg>\n";
  return {svg.begin(), svg.end()};
}

}  // namespace thb::render
