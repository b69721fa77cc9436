// Recurrences on a single long line, where there are no other lines to fill a vector with. They are
// for fitting: their sums are in another order than a panel's.
#pragma once

#include <cstddef>
#include <span>

namespace thb::spline {

/// For `count` entries, `step` apart from `x` on: x = own * b + the sum of weights[k] times the
/// entry k + 1 before. The recurrence must die away within a few hundred entries.
template <class Real>
void recur(std::span<const Real> weights, Real own, const Real* b, Real* x, std::ptrdiff_t step,
           std::size_t count);

inline constexpr std::size_t kLongestRecurrence = 3;

}  // namespace thb::spline
