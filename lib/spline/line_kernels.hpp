// The SIMD loops behind Lines, for the processor at hand.
#pragma once

#include "spline/line_sweep.hpp"

namespace thb::spline {

/// `rows` rows applied to `lanes` lines side by side. Each row is out = addend + the sum of
/// weight[k] in[k * stride], or without an addend that sum alone. From one row to the next, each
/// pointer moves by its step.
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

  /// If it is set, each row has its own weights: those of this matrix from `row` on, in the
  /// direction of `out_step`. `in` then stays at column `origin`.
  const LineMatrix* matrix = nullptr;
  std::size_t row = 0, origin = 0;
};

template <class Real>
struct LineKernels {
  void (*combine)(const Combination<Real>&);
  /// Each row's sum along a single line, whose entries lie side by side. It is for fitting: the
  /// order is not that of `combine`, though it is the same on every target.
  void (*dot_rows)(const Combination<Real>&);
  /// See Lines::transpose.
  void (*transpose)(const Real*, std::ptrdiff_t, std::ptrdiff_t, std::ptrdiff_t, Real*,
                    std::ptrdiff_t);

  static const LineKernels& best();
};

}  // namespace thb::spline
