// Samples of any type as doubles, for code that need not be quick on each type.
#pragma once

#include <algorithm>

#include "base/view.hpp"

namespace thb {

/// Samples from number `first` on, as many as `out` holds.
template <class Real>
void load_doubles(const Array& samples, std::size_t first, std::span<Real> out) {
  with_type(samples.dtype, [&]<class T>(T) {
    const T* from = reinterpret_cast<const T*>(samples.data.data()) + first;
    for (std::size_t i = 0; i < out.size(); ++i) out[i] = static_cast<Real>(from[i]);
  });
}

/// Calls visit(index, value) for every sample.
template <class Real = double, class Visitor>
void for_each_value(const Array& samples, Visitor&& visit) {
  constexpr std::size_t kBlock = 2048;
  const std::size_t count = samples.data.size() / size_of(samples.dtype);
  std::vector<Real> block(std::min(kBlock, count));
  for (std::size_t first = 0; first < count; first += kBlock) {
    block.resize(std::min(kBlock, count - first));
    load_doubles(samples, first, std::span(block));
    for (std::size_t i = 0; i < block.size(); ++i) visit(first + i, block[i]);
  }
}

}  // namespace thb
