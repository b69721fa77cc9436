#include "spline/single_line.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace thb::spline {
namespace {

/// The last few entries, newest first.
template <class Real, std::size_t kOrder>
struct History {
  std::array<Real, kOrder> last = {};

  Real next(const std::array<Real, kOrder>& weight, Real sum) {
    for (std::size_t k = kOrder; k-- > 0;) sum += weight[k] * last[k];
    for (std::size_t k = kOrder; k-- > 1;) last[k] = last[k - 1];
    return last[0] = sum;
  }

  Real size() const {
    Real sum = 0;
    for (const Real entry : last) sum += std::abs(entry);
    return sum;
  }
};

template <std::size_t kOrder, class Real>
void recur_in_pieces(std::span<const Real> weights, Real own, const Real* b, Real* x,
                     std::ptrdiff_t step, std::size_t count) {
  std::array<Real, kOrder> weight = {};
  std::ranges::copy(weights, weight.begin());
  const auto history_at = [&](std::ptrdiff_t i) {
    History<Real, kOrder> history;
    for (std::ptrdiff_t k = 0; k < std::ssize(weights); ++k)
      history.last[k] = x[(i - 1 - k) * step];
    return history;
  };

  // Each entry waits for the one before, so several pieces start side by side, from zeros.
  constexpr std::ptrdiff_t kPieces = 4;
  constexpr std::ptrdiff_t kShortest = 256;
  const auto total = static_cast<std::ptrdiff_t>(count);
  const std::ptrdiff_t piece = total >= kPieces * kShortest ? total / kPieces : 0;
  std::array<History<Real, kOrder>, kPieces> pieces = {history_at(0)};
  for (std::ptrdiff_t i = 0; i < piece; ++i) {
#pragma GCC unroll 4
    for (std::ptrdiff_t p = 0; p < kPieces; ++p) {
      const std::ptrdiff_t at = (p * piece + i) * step;
      x[at] = pieces[p].next(weight, own * b[at]);
    }
  }
  // Then each gets the fading echo of the piece before it.
  for (std::ptrdiff_t p = 1; p < kPieces && piece > 0; ++p) {
    History<Real, kOrder> echo = history_at(p * piece);
    const Real negligible = echo.size() * Real{0x1p-60};
    for (std::ptrdiff_t i = 0; i < piece && echo.size() > negligible; ++i)
      x[(p * piece + i) * step] += echo.next(weight, 0);
  }
  History<Real, kOrder> rest = history_at(kPieces * piece);
  for (std::ptrdiff_t i = kPieces * piece; i < total; ++i)
    x[i * step] = rest.next(weight, own * b[i * step]);
}

}  // namespace

template <class Real>
void recur(std::span<const Real> weights, Real own, const Real* b, Real* x, std::ptrdiff_t step,
           std::size_t count) {
  (weights.size() <= 1 ? recur_in_pieces<1, Real>
   : weights.size() == 2
       ? recur_in_pieces<2, Real>
       : recur_in_pieces<kLongestRecurrence, Real>)(weights, own, b, x, step, count);
}

template void recur(std::span<const float>, float, const float*, float*, std::ptrdiff_t,
                    std::size_t);
template void recur(std::span<const double>, double, const double*, double*, std::ptrdiff_t,
                    std::size_t);

}  // namespace thb::spline
