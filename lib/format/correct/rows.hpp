// The plain passes over a block that corrections need.
#pragma once

#include "format/field.hpp"

namespace thb::codec {

/// Sets bit x mod 8 of bits[x / 8 * stride] where a[x] and b[x] are at least `limit` apart.
template <class Real>
void mark_apart(const Real* a, const Real* b, std::size_t count, Real limit, std::uint8_t* bits,
                std::size_t stride);

/// The sum of the squared differences in every `skip`th row, over the number that are not NaN.
struct Squares {
  double sum = 0;
  double count = 0;

  double mean() const { return sum / std::max(count, 1.0); }
  void add(const Squares& other) {
    sum += other.sum;
    count += other.count;
  }
};

template <class Real>
Squares squared_differences(const Grid<Real>& a, const Grid<Real>& b, std::size_t skip);

/// Adds the magnitude of each value, or 3 if that is less, to its column's entry of `sums`.
template <class Real>
void add_capped_sizes(const Grid<Real>& values, Real* sums);

}  // namespace thb::codec
