#include "spline/single_line.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace thb::spline {
namespace {

/// The last few entries, newest first.
template <class Real>
struct History {
  std::array<Real, kLongestRecurrence> last = {};

  Real next(const std::array<Real, kLongestRecurrence>& weight, Real start) {
    last = {((start + weight[2] * last[2]) + weight[1] * last[1]) + weight[0] * last[0], last[0],
            last[1]};
    return last[0];
  }
};

}  // namespace

template <class Real>
void dot_rows(const RowRun<Real>& rows, const Real* in, Real* out, std::size_t stride) {
  constexpr std::size_t kSums = 8;
  const std::size_t whole = rows.row.count / kSums * kSums;
  const Real* weight = rows.row.weight;
  for (std::size_t i = 0; i < rows.count; ++i, in += rows.shift) {
    std::array<Real, kSums> sums = {};
    for (std::size_t k = 0; k < whole; k += kSums) {
      for (std::size_t l = 0; l < kSums; ++l) sums[l] += weight[k + l] * in[k + l];
    }
    Real sum =
        ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]));
    for (std::size_t k = whole; k < rows.row.count; ++k) sum += weight[k] * in[k];
    out[i * stride] = sum;
  }
}

template <class Real>
void recur(std::span<const Real> weights, Real own, const Real* b, Real* x, std::ptrdiff_t step,
           std::size_t count) {
  std::array<Real, kLongestRecurrence> weight = {};
  std::ranges::copy(weights, weight.begin());
  const auto history_at = [&](std::ptrdiff_t i) {
    History<Real> history;
    for (std::ptrdiff_t k = 0; k < std::ssize(weights); ++k)
      history.last[k] = x[(i - 1 - k) * step];
    return history;
  };

  // Each entry waits for the one before, so several pieces start side by side, from zeros.
  constexpr std::ptrdiff_t kPieces = 4;
  constexpr std::ptrdiff_t kShortest = 256;
  const auto total = static_cast<std::ptrdiff_t>(count);
  const std::ptrdiff_t piece = total >= kPieces * kShortest ? total / kPieces : 0;
  std::array<History<Real>, kPieces> pieces = {history_at(0)};
  for (std::ptrdiff_t i = 0; i < piece; ++i) {
#pragma GCC unroll 4
    for (std::ptrdiff_t p = 0; p < kPieces; ++p) {
      const std::ptrdiff_t at = (p * piece + i) * step;
      x[at] = pieces[p].next(weight, own * b[at]);
    }
  }
  // Then each gets the fading echo of the piece before it.
  for (std::ptrdiff_t p = 1; p < kPieces && piece > 0; ++p) {
    History<Real> echo = history_at(p * piece);
    const auto size = [&] {
      return std::abs(echo.last[0]) + std::abs(echo.last[1]) + std::abs(echo.last[2]);
    };
    const Real negligible = size() * Real{0x1p-60};
    for (std::ptrdiff_t i = 0; i < piece && size() > negligible; ++i)
      x[(p * piece + i) * step] += echo.next(weight, 0);
  }
  History<Real> rest = history_at(kPieces * piece);
  for (std::ptrdiff_t i = kPieces * piece; i < total; ++i)
    x[i * step] = rest.next(weight, own * b[i * step]);
}

template void dot_rows(const RowRun<float>&, const float*, float*, std::size_t);
template void dot_rows(const RowRun<double>&, const double*, double*, std::size_t);
template void recur(std::span<const float>, float, const float*, float*, std::ptrdiff_t,
                    std::size_t);
template void recur(std::span<const double>, double, const double*, double*, std::ptrdiff_t,
                    std::size_t);

}  // namespace thb::spline
