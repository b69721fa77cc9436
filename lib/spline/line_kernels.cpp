#include "spline/line_kernels.hpp"

#include "base/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "spline/line_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "base/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace thb::spline::HWY_NAMESPACE {
using namespace thb::HWY_NAMESPACE;
namespace {

/// kCount is the number of weights, or 0 if the loop over them is not to be unrolled.
template <bool kAdd, std::size_t kCount, class Real>
HWY_NOINLINE void combine_rows(Combination<Real> job) {
  std::array<Real, std::max<std::size_t>(kCount, 1)> held;
  for (std::size_t k = 0; k < kCount; ++k) held[k] = job.weight[k];
  const Real* weight = kCount > 0 ? held.data() : job.weight;
  const std::size_t count = kCount > 0 ? kCount : job.count;
  const auto term = [&](auto d, std::size_t k, std::size_t lane) HWY_ATTR {
    return hn::Set(d, weight[k]) * hn::LoadU(d, job.in + k * job.stride + lane);
  };
  const auto first = [&](auto d, std::size_t lane) HWY_ATTR {
    return kAdd ? hn::LoadU(d, job.addend + lane) : term(d, 0, lane);
  };
  const auto single = [&](auto d, std::size_t lane) HWY_ATTR {
    auto sum = first(d, lane);
    for (std::size_t k = kAdd ? 0 : 1; k < count; ++k) sum = sum + term(d, k, lane);
    hn::StoreU(sum, d, job.out + lane);
  };
  const Reals<Real> d;
  constexpr std::size_t kN = kLanes<Real>;
  for (std::size_t row = 0; row < job.rows; ++row) {
    if (row > 0) {
      job.in += job.in_step;
      job.out += job.out_step;
      if constexpr (kAdd) job.addend += job.addend_step;
    }
    std::size_t l = 0;
    for (; l + 4 * kN <= job.lanes; l += 4 * kN) {
      auto s0 = first(d, l), s1 = first(d, l + kN), s2 = first(d, l + 2 * kN),
           s3 = first(d, l + 3 * kN);
      for (std::size_t k = kAdd ? 0 : 1; k < count; ++k) {
        s0 = s0 + term(d, k, l);
        s1 = s1 + term(d, k, l + kN);
        s2 = s2 + term(d, k, l + 2 * kN);
        s3 = s3 + term(d, k, l + 3 * kN);
      }
      store(s0, job.out + l);
      store(s1, job.out + l + kN);
      store(s2, job.out + l + 2 * kN);
      store(s3, job.out + l + 3 * kN);
    }
    for (; l + kN <= job.lanes; l += kN) single(d, l);
    if (const hn::CappedTag<Real, (kN + 1) / 2> half; l + hn::Lanes(half) <= job.lanes) {
      single(half, l);
      l += hn::Lanes(half);
    }
    for (; l < job.lanes; ++l) single(hn::CappedTag<Real, 1>(), l);
  }
}

template <bool kAdd, class Real>
void combine_unrolled(const Combination<Real>& job) {
  // The scalar target is for old processors, and not worth the code.
  if constexpr (HWY_TARGET != HWY_SCALAR) {
    switch (job.count) {
      case 1:
        return combine_rows<kAdd, 1>(job);
      case 2:
        return combine_rows<kAdd, 2>(job);
      case 3:
        return combine_rows<kAdd, 3>(job);
      default:
        break;
    }
  }
  combine_rows<kAdd, 0>(job);
}

template <class Real>
void combine(const Combination<Real>& job) {
  job.addend != nullptr ? combine_unrolled<true>(job) : combine_unrolled<false>(job);
}

template <class Real>
void transpose(const Real* from, std::ptrdiff_t from_stride, std::ptrdiff_t rows,
               std::ptrdiff_t columns, Real* to, std::ptrdiff_t to_stride) {
  std::ptrdiff_t r = 0;
#if HWY_TARGET != HWY_SCALAR
  if constexpr (sizeof(Real) == 4) {
    // Each 128-bit block of a vector transposes its own 4 by 4 tile.
    const hn::CappedTag<float, 8> d;
    const hn::Repartition<double, decltype(d)> pairs;
    const hn::Full128<float> block;
    constexpr std::ptrdiff_t kRows = hn::MaxLanes(d);
    const auto load = [&](const float* at) HWY_ATTR {
#if HWY_MAX_BYTES >= 32
      return hn::Combine(d, hn::LoadU(block, at + 4 * from_stride), hn::LoadU(block, at));
#else
      return hn::LoadU(block, at);
#endif
    };
    for (; columns >= 4 && r + kRows <= rows; r += kRows) {
      for (std::ptrdiff_t next = 0; next < columns; next += 4) {
        const std::ptrdiff_t c = std::min(next, columns - 4);
        const float* at = from + r * from_stride + c;
        const auto v0 = load(at);
        const auto v1 = load(at + from_stride);
        const auto v2 = load(at + 2 * from_stride);
        const auto v3 = load(at + 3 * from_stride);
        const auto low01 = hn::BitCast(pairs, hn::InterleaveLower(d, v0, v1));
        const auto low23 = hn::BitCast(pairs, hn::InterleaveLower(d, v2, v3));
        const auto high01 = hn::BitCast(pairs, hn::InterleaveUpper(d, v0, v1));
        const auto high23 = hn::BitCast(pairs, hn::InterleaveUpper(d, v2, v3));
        float* out = to + c * to_stride + r;
        hn::StoreU(hn::BitCast(d, hn::InterleaveLower(pairs, low01, low23)), d, out);
        hn::StoreU(hn::BitCast(d, hn::InterleaveUpper(pairs, low01, low23)), d, out + to_stride);
        out += 2 * to_stride;
        hn::StoreU(hn::BitCast(d, hn::InterleaveLower(pairs, high01, high23)), d, out);
        hn::StoreU(hn::BitCast(d, hn::InterleaveUpper(pairs, high01, high23)), d, out + to_stride);
      }
    }
  }
#endif
  for (; r < rows; ++r) {
    for (std::ptrdiff_t c = 0; c < columns; ++c) to[c * to_stride + r] = from[r * from_stride + c];
  }
}

}  // namespace

auto line_kernels() {
  return std::tuple(LineKernels<float>{&combine<float>, &transpose<float>},
                    LineKernels<double>{&combine<double>, &transpose<double>});
}

}  // namespace thb::spline::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::spline {

HWY_EXPORT(line_kernels);

template <class Real>
LineKernels<Real> LineKernels<Real>::best() {
  return std::get<LineKernels>(HWY_DYNAMIC_DISPATCH(line_kernels)());
}

template struct LineKernels<float>;
template struct LineKernels<double>;

}  // namespace thb::spline
#endif
