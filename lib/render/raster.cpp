// Draws a scene into pixels, with smooth edges.
#include <algorithm>
#include <cmath>

#include "render/colours.hpp"
#include "render/font.hpp"
#include "render/scene.hpp"

namespace thb::render {
namespace {

// An item's coverage is gathered first and painted once, so its overlaps do not come out darker.
class Canvas {
 public:
  Canvas(int width, int height)
      : bitmap_(width, height, kPaper), coverage_(bitmap_.pixels.size()), font_(read_font()) {}

  void draw(const Image& image) {
    for (int y = 0; y < image.bitmap.height; ++y) {
      for (int x = 0; x < image.bitmap.width; ++x) {
        bitmap_.at(image.left + x, image.top + y) = image.bitmap.at(x, y);
      }
    }
  }

  void draw(const Fill& fill) {
    constexpr int kScans = 4;  // For each row of pixels.
    std::vector<std::vector<double>> crossings(bitmap_.height * kScans);
    const auto next_scan = [&](double y) {
      return static_cast<int>(std::ceil(std::clamp<double>(y, 0, bitmap_.height) * kScans - 0.5));
    };
    for (const Path& ring : fill.rings) {
      for (std::size_t i = 0; i < ring.size(); ++i) {
        const Point a = ring[i], b = ring[(i + 1) % ring.size()];
        for (int scan = next_scan(std::min(a.y, b.y)); scan < next_scan(std::max(a.y, b.y));
             ++scan) {
          const double x = a.x + (b.x - a.x) * ((scan + 0.5) / kScans - a.y) / (b.y - a.y);
          crossings[scan].push_back(std::clamp<double>(x, 0, bitmap_.width));
        }
      }
    }
    for (int scan = 0; scan < std::ssize(crossings); ++scan) {
      std::vector<double>& xs = crossings[scan];
      std::ranges::sort(xs);
      for (std::size_t i = 0; i + 1 < xs.size(); i += 2) {
        for (int x = static_cast<int>(xs[i]); x < xs[i + 1]; ++x) {
          const double inside = std::min(x + 1.0, xs[i + 1]) - std::max<double>(x, xs[i]);
          if (inside > 0) cover(x, scan / kScans) += inside / kScans;
        }
      }
    }
    paint(fill.colour);
  }

  void draw(const Stroke& stroke) {
    for (const Path& path : stroke.paths) {
      if (path.size() == 1) cover_segment(path[0], path[0], stroke.width);
      for (std::size_t i = 1; i < path.size(); ++i)
        cover_segment(path[i - 1], path[i], stroke.width);
    }
    paint(stroke.colour);
  }

  void draw(const Text& text) {
    const Line line = typeset(font_, text.utf8, text.size);
    const int left = std::lround(text.baseline.x - line.width * static_cast<int>(text.anchor) / 2);
    const int top = std::lround(text.baseline.y);
    for (const Glyph& glyph : line.glyphs) {
      for (int i = 0; i < std::ssize(glyph.coverage); ++i) {
        cover_at_least(left + glyph.left + i % glyph.width, top + glyph.top + i / glyph.width,
                       glyph.coverage[i] / 255.0);
      }
    }
    paint(kInk);
  }

  Bitmap finish() { return std::move(bitmap_); }

 private:
  float& cover(int x, int y) {
    const std::size_t pixel = static_cast<std::size_t>(y) * bitmap_.width + x;
    if (coverage_[pixel] == 0) covered_.push_back(pixel);
    return coverage_[pixel];
  }

  void cover_at_least(int x, int y, double share) {
    if (share <= 0 || x < 0 || y < 0 || x >= bitmap_.width || y >= bitmap_.height) return;
    float& coverage = cover(x, y);
    coverage = std::max(coverage, static_cast<float>(share));
  }

  void cover_segment(Point a, Point b, double width) {
    const double reach = width / 2 + 0.5, dx = b.x - a.x, dy = b.y - a.y;
    const double length_squared = std::max(dx * dx + dy * dy, 1e-12);
    const int left = std::lround(std::min(a.x, b.x) - reach),
              right = std::lround(std::max(a.x, b.x) + reach);
    const int top = std::lround(std::min(a.y, b.y) - reach),
              bottom = std::lround(std::max(a.y, b.y) + reach);
    for (int y = top; y < bottom; ++y) {
      for (int x = left; x < right; ++x) {
        const double px = x + 0.5 - a.x, py = y + 0.5 - a.y;
        const double along = std::clamp((px * dx + py * dy) / length_squared, 0.0, 1.0);
        const double ox = px - along * dx, oy = py - along * dy;
        cover_at_least(x, y, reach - std::sqrt(ox * ox + oy * oy));
      }
    }
  }

  void paint(Colour colour) {
    for (const std::size_t pixel : covered_) {
      const double share = std::min(coverage_[pixel], 1.0f) * colour.a / 255.0;
      bitmap_.pixels[pixel] = mix(bitmap_.pixels[pixel], colour, share);
      coverage_[pixel] = 0;
    }
    covered_.clear();
  }

  Bitmap bitmap_;
  std::vector<float> coverage_;
  std::vector<std::size_t> covered_;  // The pixels whose coverage is not 0.
  Bytes font_;
};

}  // namespace

Bitmap to_bitmap(const Scene& scene) {
  Canvas canvas(scene.width, scene.height);
  for (const auto& item : scene.items) {
    std::visit([&](const auto& shape) { canvas.draw(shape); }, item);
  }
  return canvas.finish();
}

}  // namespace thb::render
