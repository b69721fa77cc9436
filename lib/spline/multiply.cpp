#include "spline/multiply.hpp"

#include "base/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "spline/multiply.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace thb::spline::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::CappedTag<double, kLanes>;
using Vector = hn::Vec<Tag>;

// One row of a tile of c, held in one or two registers.
template <bool kFused, bool kWide>
HWY_INLINE void add_term(double a, Vector b0, Vector b1, Vector& c0, Vector& c1) {
  const Vector factor = hn::Set(Tag(), a);
  c0 = kFused ? hn::MulAdd(factor, b0, c0) : hn::Add(c0, hn::Mul(factor, b0));
  if (kWide) c1 = kFused ? hn::MulAdd(factor, b1, c1) : hn::Add(c1, hn::Mul(factor, b1));
}

// Scalable vectors cannot form arrays, so the rows of a tile are spelled out.
#define THB_EACH_ROW(STEP) STEP(0) STEP(1) STEP(2) STEP(3) STEP(4) STEP(5)

template <bool kFused, bool kWide, int kRows>
HWY_INLINE void multiply_tile(const Product& m, const double* a, const double* b, double* c,
                              bool accumulate) {
  const Tag d;
  const std::size_t second = kWide ? hn::Lanes(d) : 0;
  const std::size_t columns = m.columns;
#define THB_START(i)                                   \
  Vector left##i = hn::Zero(d);                        \
  Vector right##i = hn::Zero(d);                       \
  if ((i) < kRows && accumulate) {                     \
    left##i = hn::LoadU(d, c + (i)*columns);           \
    right##i = hn::LoadU(d, c + (i)*columns + second); \
  }
#define THB_ADD(i) \
  if ((i) < kRows) add_term<kFused, kWide>(a[(i)*m.a_row_step], b0, b1, left##i, right##i);
#define THB_STORE(i)                                              \
  if ((i) < kRows) {                                              \
    hn::StoreU(left##i, d, c + (i)*columns);                      \
    if (kWide) hn::StoreU(right##i, d, c + (i)*columns + second); \
  }
  THB_EACH_ROW(THB_START)
  for (std::size_t k = 0; k < m.inner; ++k, a += m.a_inner_step) {
    const Vector b0 = hn::LoadU(d, b + k * columns);
    const Vector b1 = hn::LoadU(d, b + k * columns + second);
    THB_EACH_ROW(THB_ADD)
  }
  THB_EACH_ROW(THB_STORE)
}

// Takes kRows rows at a time from `row` on, while there are that many.
template <bool kFused, int kRows>
HWY_INLINE void multiply_rows(const Product& m, std::size_t& row, bool accumulate) {
  const std::size_t lanes = hn::Lanes(Tag());
  for (; row + kRows <= m.rows; row += kRows) {
    const double* a = m.a + row * m.a_row_step;
    double* c = m.c + row * m.columns;
    std::size_t x = 0;
    for (; x + 2 * lanes <= m.columns; x += 2 * lanes) {
      multiply_tile<kFused, true, kRows>(m, a, m.b + x, c + x, accumulate);
    }
    if (x < m.columns) multiply_tile<kFused, false, kRows>(m, a, m.b + x, c + x, accumulate);
  }
}

void multiply_fused(const Product& product, bool accumulate) {
  const Product m = product;  // A copy cannot alias c, so it stays in registers.
  std::size_t row = 0;
  multiply_rows<true, 6>(m, row, accumulate);
  multiply_rows<true, 4>(m, row, accumulate);
  multiply_rows<true, 1>(m, row, accumulate);
}

void multiply_unfused(const Product& product) {
  const Product m = product;
  std::size_t row = 0;
  multiply_rows<false, 4>(m, row, false);
  multiply_rows<false, 1>(m, row, false);
}

HWY_INLINE void raise(Vector value, Vector sample, double* worst) {
  const Vector error = hn::Abs(hn::Sub(value, sample));
  const Vector before = hn::LoadU(Tag(), worst);
  hn::StoreU(hn::IfThenElse(hn::Gt(error, before), error, before), Tag(), worst);
}

void raise_columns(const double* values, const double* samples, std::size_t rows,
                   std::size_t columns, double* worst, double* worst_single) {
  const Tag d;
  const hn::Rebind<float, Tag> single;
  for (std::size_t row = 0; row < rows; ++row, values += columns, samples += columns) {
    for (std::size_t x = 0; x < columns; x += hn::Lanes(d)) {
      const Vector value = hn::LoadU(d, values + x);
      const Vector sample = hn::LoadU(d, samples + x);
      raise(value, sample, worst + x);
      if (worst_single != nullptr) {
        raise(hn::PromoteTo(d, hn::DemoteTo(single, value)), sample, worst_single + x);
      }
    }
  }
}

}  // namespace thb::spline::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::spline {

void multiply(const Product& product, bool accumulate) {
  THB_KERNEL(multiply_fused)(product, accumulate);
}

void multiply_in_order(const Product& product) {
  THB_KERNEL(multiply_unfused)(product);
}

void raise_errors(const double* values, const double* samples, std::size_t rows,
                  std::size_t columns, double* worst, double* worst_single) {
  THB_KERNEL(raise_columns)(values, samples, rows, columns, worst, worst_single);
}

}  // namespace thb::spline
#endif
