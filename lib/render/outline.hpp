// The outline of a set of rectangles.
#pragma once

#include "render/scene.hpp"

namespace thb::render {

/// The pixels left <= x < right and top <= y < bottom.
struct Rectangle {
  int left = 0, top = 0, right = 0, bottom = 0;

  int width() const { return right - left; }
  int height() const { return bottom - top; }
};

/// The straight edges of the union of `rectangles`, which lie within `frame`. A region that falls
/// into thousands of pieces gets none: they would hide what they surround.
std::vector<Path> outline(std::span<const Rectangle> rectangles, const Rectangle& frame);

}  // namespace thb::render
