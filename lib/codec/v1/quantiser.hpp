// The encoder's rounding of details and of direct corrections.
#pragma once

#include "codec/format/value_map.hpp"

namespace thb::codec::v1 {

struct Quantised {
  std::size_t nonzero = 0;
  double largest = 0;
};

/// Rounds `in` to multiples of `step`, leaning towards zero, and writes their numbers to `out`,
/// which may be `in`.
template <class Real>
Quantised quantise(const Grid<Real>& in, double step, const Grid<Real>& out);

struct Correction {
  std::size_t index = 0;  ///< In raster order.
  std::int64_t steps = 0;
};

/// Moves each of `values` that is not within the bound of `wanted` there by whole steps, and lists
/// them. NaN needs none.
template <class Real>
std::vector<Correction> correct_directly(const ValueMap& map, const Grid<Real>& wanted,
                                         const Grid<Real>& values);

}  // namespace thb::codec::v1
