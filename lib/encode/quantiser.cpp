#include "encode/quantiser.hpp"

#include "base/simd.hpp"
#include "format/entropy/bit_coder.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "encode/quantiser.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace thb::codec::HWY_NAMESPACE {

template <class Real>
double quantise_grid(const Grid<Real>& values, double step, const ColumnSums& sums) {
  // Rounding up costs bits, most of all from zero.
  constexpr Real kRoundUp = 0.58;
  constexpr Real kDeadZone = 0.65;
  const auto inverse = static_cast<Real>(1 / step);
  float* HWY_RESTRICT squares = sums.squares;
  float* HWY_RESTRICT nonzero = sums.nonzero;
  float* HWY_RESTRICT doublings = sums.doublings;
  std::int32_t largest = 0;  // As a float's bits, which have the same order.
  for (std::size_t z = 0; z < values.extent[2]; ++z) {
    for (std::size_t y = 0; y < values.extent[1]; ++y) {
      Real* HWY_RESTRICT row = values.row(y, z);
      for (std::size_t x = 0; x < values.extent[0]; ++x) {
        const Real size = std::abs(row[x]) * inverse;
        const Real steps = size >= kDeadZone ? std::floor(size + (1 - kRoundUp)) : 0;
        row[x] = std::copysign(steps, row[x]) + 0;
        const auto narrow = static_cast<float>(steps);
        squares[x] += narrow * (2 * static_cast<float>(size) - narrow);
        nonzero[x] += narrow > 0 ? 1 : 0;
        doublings[x] += rough_log2(narrow > 1 ? narrow : 1);
        largest = std::max(largest, std::bit_cast<std::int32_t>(narrow));
      }
    }
  }
  return std::bit_cast<float>(largest);
}

auto quantiser_kernels() {
  return std::tuple(&quantise_grid<float>, &quantise_grid<double>);
}

}  // namespace thb::codec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::codec {

template <class Real>
double quantise(const Grid<Real>& values, double step, const ColumnSums& sums) {
  return std::get<decltype(&quantise<Real>)>(THB_KERNEL(quantiser_kernels)())(values, step, sums);
}

template double quantise(const Grid<float>&, double, const ColumnSums&);
template double quantise(const Grid<double>&, double, const ColumnSums&);

}  // namespace thb::codec
#endif
