// Offsets in a plane that is coded in raster order.
#pragma once

#include <cstddef>

namespace thb::codec {

/// The ways to the nearest decoded samples. In a line, farther ones stand in for the row above.
struct Compass {
  std::ptrdiff_t n, nw, ne, nn, ww, nww, nee, nnw, nne;

  explicit Compass(std::ptrdiff_t row)
      : n(row != 0 ? -row : -2),
        nw(row != 0 ? n - 1 : -3),
        ne(row != 0 ? n + 1 : -4),
        nn(row != 0 ? 2 * n : -5),
        ww(row != 0 ? -2 : -6),
        nww(row != 0 ? n - 2 : -7),
        nee(row != 0 ? n + 2 : -8),
        nnw(row != 0 ? nn - 1 : -9),
        nne(row != 0 ? nn + 1 : -10) {}
};

}  // namespace thb::codec
