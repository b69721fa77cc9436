// The SIMD loops behind Lines, for the processor at hand.
#pragma once

#include "base/grid.hpp"

namespace thb::spline {

/// `rows` rows with the same weights, applied to `lanes` lines side by side. Each row is
/// out = addend + the sum of weight[k] in[k * stride], or without an addend that sum alone. From
/// one row to the next, each pointer moves by its step.
template <class Real>
struct Combination {
  const Real* weight = nullptr;
  std::size_t count = 0;
  const Real* in = nullptr;
  std::size_t stride = 0;
  const Real* addend = nullptr;
  Real* out = nullptr;
  std::size_t lanes = 0;
  std::size_t rows = 1;
  std::ptrdiff_t in_step = 0, addend_step = 0, out_step = 0;
};

template <class Real>
struct LineKernels {
  void (*combine)(const Combination<Real>&);
  /// See Lines::transpose.
  void (*transpose)(const Real*, std::ptrdiff_t, std::ptrdiff_t, std::ptrdiff_t, Real*,
                    std::ptrdiff_t);

  static LineKernels best();
};

}  // namespace thb::spline
