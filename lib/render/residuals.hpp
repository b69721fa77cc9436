// Scattered points as dots that are coloured by their distance from the spline.
#pragma once

#include "render/subject.hpp"

namespace thb::render {

struct ResidualDots {
  double largest = 0;
  double limit = 1;  ///< Where the colours end. Points beyond it have larger dots.
};

/// Fades `picture`, which fills `frame`, to grey, and draws the points over it. Each shows the
/// residual of its worst channel. A volume's points are all shown, seen along its third axis.
ResidualDots draw_residuals(const Subject& subject, std::array<int, 2> axes, const Frame& frame,
                            Bitmap& picture);

}  // namespace thb::render
