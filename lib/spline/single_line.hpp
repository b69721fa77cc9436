// Line matrices on a single long line, where there are no other lines to fill a vector with. These
// are for fitting: their sums are in another order than a panel's, though the same on every target.
#pragma once

#include "spline/line_matrix.hpp"

namespace thb::spline {

/// The first of `count` rows, each `shift` entries after the one before.
template <class Real>
struct RowRun {
  RowView<Real> row;
  std::size_t count = 1;
  std::size_t shift = 1;
};

/// out[i * stride] = row i times `in`, for long rows.
template <class Real>
void dot_rows(const RowRun<Real>& rows, const Real* in, Real* out, std::size_t stride);

/// For `count` entries, `step` apart from `x` on: x = own * b + the sum of weights[k] times the
/// entry k + 1 before. The recurrence must die away within a few hundred entries.
template <class Real>
void recur(std::span<const Real> weights, Real own, const Real* b, Real* x, std::ptrdiff_t step,
           std::size_t count);

inline constexpr std::size_t kLongestRecurrence = 3;

}  // namespace thb::spline
