#include "render/outline.hpp"

#include <algorithm>

namespace thb::render {
namespace {

constexpr std::size_t kMaxEdges = 8000;

}  // namespace

std::vector<Path> outline(std::span<const Rectangle> rectangles, const Rectangle& frame) {
  // The frame's pixels, with an empty border around them.
  const int width = frame.width() + 2, height = frame.height() + 2;
  const auto pixel = [&](int x, int y) { return (y - frame.top + 1) * width + x - frame.left + 1; };
  Bytes inside(static_cast<std::size_t>(width) * height);
  for (const Rectangle& r : rectangles) {
    for (int y = r.top; y < r.bottom; ++y) std::fill_n(&inside[pixel(r.left, y)], r.width(), 1);
  }

  std::vector<Path> edges;
  for (int y = frame.top; y <= frame.bottom; ++y) {
    for (int x = frame.left; x <= frame.right; ++x) {
      const int at = pixel(x, y);
      // The length of the edge that starts here, between pixels and those `across` before them.
      const auto edge_from = [&](int along, int across) {
        const auto differs = [&](int i) { return inside[i] != inside[i - across]; };
        int length = 0;
        while (differs(at + length * along) && (length > 0 || !differs(at - along))) ++length;
        return length;
      };
      const Point start = {1.0 * x, 1.0 * y};
      if (const int length = edge_from(1, width))
        edges.push_back({start, {start.x + length, start.y}});
      if (const int length = edge_from(width, 1))
        edges.push_back({start, {start.x, start.y + length}});
      if (edges.size() > kMaxEdges) return {};
    }
  }
  return edges;
}

}  // namespace thb::render
