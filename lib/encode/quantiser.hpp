// The encoder's rounding of details.
#pragma once

#include "base/grid.hpp"

namespace thb::codec {

struct Quantised {
  std::size_t nonzero = 0;
  double largest = 0;
  double squares = 0;  ///< Roughly, their sum.

  void add(const Quantised& other) {
    nonzero += other.nonzero;
    largest = std::max(largest, other.largest);
    squares += other.squares;
  }
};

/// Replaces each value by its number of steps, leaning towards zero.
template <class Real>
Quantised quantise(const Grid<Real>& values, double step);

}  // namespace thb::codec
