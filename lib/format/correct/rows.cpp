#include "format/correct/rows.hpp"

#include "base/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "format/correct/rows.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "base/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace thb::codec::HWY_NAMESPACE {
using namespace thb::HWY_NAMESPACE;
namespace {

template <class Real>
void mark_row(const Real* a, const Real* b, std::size_t count, Real limit, std::uint8_t* bits,
              std::size_t stride) {
  const auto apart = [=](auto d, std::size_t x) HWY_ATTR {
    std::array<std::uint8_t, 8> mask = {};
    const auto gap = hn::Abs(hn::LoadU(d, a + x) - hn::LoadU(d, b + x));
    hn::StoreMaskBits(d, gap >= hn::Set(d, limit), mask.data());
    return mask[0];
  };
  std::size_t x = 0;
#pragma GCC unroll 2
  for (; x + 8 <= count; x += 8, bits += stride) {
    unsigned byte = 0;
    for (std::size_t l = 0; l < 8; l += kLanes<Real>) byte |= apart(Reals<Real>(), x + l) << l;
    *bits = byte;
  }
  for (; x < count; ++x) *bits |= apart(hn::CappedTag<Real, 1>(), x) << x % 8;
}

template <class Real>
Squares sum_squares(const Grid<Real>& a, const Grid<Real>& b, std::size_t skip) {
  Squares total;
  for (std::size_t row = skip / 2 % (a.extent[1] * a.extent[2]); row < a.extent[1] * a.extent[2];
       row += skip) {
    const Real* left = a.row(row % a.extent[1], row / a.extent[1]);
    const Real* right = b.row(row % a.extent[1], row / a.extent[1]);
    // Eight sums by x, whatever the vectors' size, so that every target gives the same total.
    std::array<Real, 8> sums = {};
    std::size_t known = 0;
    along_row<Real>(a.extent[0], [&](auto d, std::size_t x) HWY_ATTR {
      const auto gap = hn::LoadU(d, left + x) - hn::LoadU(d, right + x);
      const auto number = gap == gap;  // NOLINT(misc-redundant-expression): false for NaN.
      hn::StoreU(hn::LoadU(d, &sums[x % 8]) + hn::IfThenElseZero(number, gap * gap), d,
                 &sums[x % 8]);
      known += hn::CountTrue(d, number);
    });
    for (const Real sum : sums) total.sum += sum;
    total.count += static_cast<double>(known);
  }
  return total;
}

template <class Real>
void add_sizes(const Grid<Real>& values, Real* sums) {
  const std::size_t rows = values.extent[1], stride = values.stride[1];
  for (std::size_t z = 0; z < values.extent[2]; ++z) {
    const Real* slice = values.row(0, z);
    along_row<Real>(values.extent[0], [=](auto d, std::size_t x) HWY_ATTR {
      auto sum = hn::LoadU(d, sums + x);
      for (std::size_t y = 0; y < rows; ++y)
        sum = sum + hn::Min(hn::Abs(hn::LoadU(d, slice + y * stride + x)), hn::Set(d, 3));
      hn::StoreU(sum, d, sums + x);
    });
  }
}

}  // namespace

auto row_kernels() {
  return std::tuple(&mark_row<float>, &mark_row<double>, &sum_squares<float>, &sum_squares<double>,
                    &add_sizes<float>, &add_sizes<double>);
}

}  // namespace thb::codec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::codec {
namespace {

template <class Function>
Function kernel_like(Function) {
  return std::get<Function>(THB_KERNEL(row_kernels)());
}

}  // namespace

template <class Real>
void mark_apart(const Real* a, const Real* b, std::size_t count, Real limit, std::uint8_t* bits,
                std::size_t stride) {
  kernel_like (&mark_apart<Real>)(a, b, count, limit, bits, stride);
}

template <class Real>
Squares squared_differences(const Grid<Real>& a, const Grid<Real>& b, std::size_t skip) {
  return kernel_like(&squared_differences<Real>)(a, b, skip);
}

template <class Real>
void add_capped_sizes(const Grid<Real>& values, Real* sums) {
  kernel_like (&add_capped_sizes<Real>)(values, sums);
}

// NOLINTBEGIN(bugprone-macro-parentheses): Real is a type.
#define THB_INSTANTIATE(Real)                                                              \
  template void mark_apart(const Real*, const Real*, std::size_t, Real, std::uint8_t*,     \
                           std::size_t);                                                   \
  template Squares squared_differences(const Grid<Real>&, const Grid<Real>&, std::size_t); \
  template void add_capped_sizes(const Grid<Real>&, Real*);
THB_INSTANTIATE(float)
THB_INSTANTIATE(double)
#undef THB_INSTANTIATE
// NOLINTEND(bugprone-macro-parentheses)

}  // namespace thb::codec
#endif
