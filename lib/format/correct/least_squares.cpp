#include "format/correct/least_squares.hpp"

#include "base/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "format/correct/least_squares.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace thb::codec::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Doubles = hn::CappedTag<double, 4>;

/// Four rows of the moments from row `i` on, and kCount vectors of them from column `j` on.
template <std::size_t kCount>
HWY_INLINE void add_tile(double* HWY_RESTRICT moments, std::size_t width, double decay,
                         std::span<const double> rows, std::size_t i, std::size_t j) {
  const Doubles d;
  constexpr std::size_t kWidth = hn::MaxLanes(d);
  std::array<hn::Vec<Doubles>, 4 * kCount> sums;
  const auto place = [&](std::size_t k) {
    return moments + (i + k / kCount) * width + j + k % kCount * kWidth;
  };
  for (std::size_t k = 0; k < sums.size(); ++k)
    sums[k] = hn::Set(d, decay) * hn::LoadU(d, place(k));
  for (const double *row = rows.data(), *end = row + rows.size(); row < end; row += width) {
#pragma GCC unroll 8
    for (std::size_t k = 0; k < 4 * kCount; ++k)
      sums[k] =
          sums[k] + hn::Set(d, row[i + k / kCount]) * hn::LoadU(d, row + j + k % kCount * kWidth);
  }
  for (std::size_t k = 0; k < sums.size(); ++k) hn::StoreU(sums[k], d, place(k));
}

void add_products(double* HWY_RESTRICT moments, std::size_t width, double decay,
                  const double* HWY_RESTRICT rows, std::size_t count) {
  constexpr std::size_t kWidth = hn::MaxLanes(Doubles());
  for (std::size_t i = 0; i < width; i += 4) {
    std::size_t j = i;
    for (; j + 2 * kWidth <= width; j += 2 * kWidth)
      add_tile<2>(moments, width, decay, {rows, count * width}, i, j);
    if (j < width) add_tile<1>(moments, width, decay, {rows, count * width}, i, j);
  }
}

void solve_sum(std::span<const WeightedMoments> parts, std::size_t features, double ridge,
               double* HWY_RESTRICT weights) {
  const Doubles d;
  const std::size_t width = width_for(features);
  // Row i of `u` is reduced by all rows above it; `scaled` holds those rows over their pivots.
  alignas(32) std::array<double, kMaxWidth * kMaxWidth> u;
  alignas(32) std::array<double, kMaxWidth * kMaxWidth> scaled;
  for (std::size_t i = 0; i < features; ++i) {
    double* row = &u[i * width];
    for (std::size_t j = i / 4 * 4; j < width; j += hn::Lanes(d)) {
      auto even = hn::Zero(d);
      auto odd = hn::Zero(d);
      for (const WeightedMoments& part : parts) {
        even = even + hn::Set(d, part.weight) * hn::LoadU(d, part.moments + i * width + j);
      }
      std::size_t k = 0;
      for (; k + 1 < i; k += 2) {
        even = even - hn::Set(d, scaled[k * width + i]) * hn::Load(d, &u[k * width + j]);
        odd = odd - hn::Set(d, scaled[(k + 1) * width + i]) * hn::Load(d, &u[(k + 1) * width + j]);
      }
      if (k < i) even = even - hn::Set(d, scaled[k * width + i]) * hn::Load(d, &u[k * width + j]);
      hn::Store(even + odd, d, row + j);
    }
    // A feature that the earlier ones explain to rounding level gets almost no weight.
    const double floor = parts[0].weight * parts[0].moments[i * width + i] * 0x1p-46;
    const double pivot = (row[i] > floor ? row[i] : floor) + ridge;
    const auto inverse = hn::Set(d, 1 / pivot);
    for (std::size_t j = i / 4 * 4; j < width; j += hn::Lanes(d)) {
      hn::Store(hn::Load(d, row + j) * inverse, d, &scaled[i * width + j]);
    }
    weights[i] = scaled[i * width + features];
  }
  for (std::size_t j = features; j-- > 1;) {
    const double known = weights[j];
    for (std::size_t i = j; i-- > 0;) weights[i] -= scaled[i * width + j] * known;
  }
}

}  // namespace thb::codec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::codec {

void add_moments(double* moments, std::size_t width, double decay, const double* rows,
                 std::size_t count) {
  THB_KERNEL(add_products)(moments, width, decay, rows, count);
}

void solve_moments(std::span<const WeightedMoments> parts, std::size_t features, double ridge,
                   double* weights) {
  THB_KERNEL(solve_sum)(parts, features, ridge, weights);
}

}  // namespace thb::codec
#endif
