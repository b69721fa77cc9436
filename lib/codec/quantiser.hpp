// The encoder's rounding of details and of direct corrections.
#pragma once

#include "codec/value_map.hpp"

namespace thb::codec {

struct Quantised {
  std::size_t nonzero = 0;
  double largest = 0;
};

/// Rounds `in` to multiples of `step`, leaning towards zero, and writes their numbers to `out`,
/// which may be `in`.
template <class Real>
Quantised quantise(const Grid<Real>& in, double step, const Grid<Real>& out);

/// Writes the number of steps that bring each of `values` within the bound of `wanted`, and moves
/// it there. NaN needs none.
template <class Real>
void correct_directly(const ValueMap& map, const Grid<Real>& wanted, const Grid<Real>& values,
                      const Grid<Real>& steps);

}  // namespace thb::codec
