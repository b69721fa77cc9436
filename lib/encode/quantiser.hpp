// The encoder's rounding of details.
#pragma once

#include "base/grid.hpp"

namespace thb::codec {

/// What some rounded details come to.
struct Quantised {
  std::size_t nonzero = 0;
  double largest = 0;
  double squares = 0;  ///< By how much they lower the squared error, in squared steps.
  double bits = 0;     ///< About what they and their boxes take.

  void add(const Quantised& other) {
    nonzero += other.nonzero;
    largest = std::max(largest, other.largest);
    squares += other.squares;
    bits += other.bits;
  }
};

/// Sums for each column of a band. Each has room for whole vectors.
struct ColumnSums {
  float* squares;  ///< As in Quantised.
  float* nonzero;
  float* doublings;  ///< log2 of the sizes that are not 0.
};

/// Replaces each value by its number of steps, leaning towards zero, and adds to the sums. Returns
/// the largest size.
template <class Real>
double quantise(const Grid<Real>& values, double step, const ColumnSums& sums);

}  // namespace thb::codec
