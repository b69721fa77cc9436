// A drawing, and its two outputs. Lengths are in pixels of the PNG, and y points down.
#pragma once

#include <thb/thb.hpp>

#include <variant>

namespace thb::render {

struct Colour {
  std::uint8_t r = 0, g = 0, b = 0, a = 255;
};

struct Point {
  double x = 0, y = 0;
};

using Path = std::vector<Point>;

/// Rows from the top. It is opaque.
struct Bitmap {
  int width = 0, height = 0;
  std::vector<Colour> pixels = {};

  Bitmap(int width, int height, Colour colour)
      : width(width), height(height), pixels(static_cast<std::size_t>(width) * height, colour) {}
  Colour& at(int x, int y) { return pixels[static_cast<std::size_t>(y) * width + x]; }
  Colour at(int x, int y) const { return pixels[static_cast<std::size_t>(y) * width + x]; }
};

struct Image {
  int left = 0, top = 0;
  Bitmap bitmap;
};

/// What lies inside an odd number of the rings.
struct Fill {
  std::vector<Path> rings;
  Colour colour;
};

/// Lines with round ends, so a path of one point is a dot.
struct Stroke {
  std::vector<Path> paths;
  Colour colour;
  double width = 1;
};

enum class Anchor { start, middle, end };

struct Text {
  Point baseline;
  std::string utf8;
  Anchor anchor = Anchor::start;
  double size = 22;
};

inline constexpr Colour kPaper = {255, 255, 255};
inline constexpr Colour kInk = {34, 34, 34};

/// Later items cover earlier ones.
struct Scene {
  int width = 0, height = 0;
  std::vector<std::variant<Image, Fill, Stroke, Text>> items = {};
};

Bytes to_svg(const Scene& scene);
Bitmap to_bitmap(const Scene& scene);
Bytes to_png(const Bitmap& bitmap);

}  // namespace thb::render
