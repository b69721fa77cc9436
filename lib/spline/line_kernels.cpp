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

/// Some rows of a Combination, for kVectors vectors from lane `first` on. The last one ends at lane
/// `end`, so it may overlap the one before. A row is summed before it is stored, as it may be its
/// own input.
template <bool kAdd, std::size_t kVectors, class Tag, class Real>
HWY_NOINLINE void combine_vectors(const Combination<Real>& job, Range rows, std::size_t first,
                                  std::size_t end) {
  const Tag d;
  const std::size_t last = end - first - hn::MaxLanes(d), stride = job.stride;
  const auto lane = [last](std::size_t v) {
    return v + 1 < kVectors ? v * hn::MaxLanes(Tag()) : last;
  };
  const auto each = [](const auto& visit) HWY_ATTR {
#pragma GCC unroll 8
    for (std::size_t v = 0; v < kVectors; ++v) visit(v);
  };
  const LineMatrix* matrix = job.matrix;
  const Real* weight = job.weight;
  const Real* weights_end = matrix != nullptr ? nullptr : weight + job.count;
  const std::ptrdiff_t in_step = job.in_step, addend_step = job.addend_step,
                       out_step = job.out_step;
  const auto begin = static_cast<std::ptrdiff_t>(rows.begin);
  std::ptrdiff_t in_at = first + begin * in_step, addend_at = first + begin * addend_step,
                 out_at = first + begin * out_step;
  const Real* const all_in = job.in;
  const Real* const addend = job.addend;
  Real* const out = job.out;
  for (std::size_t i = rows.begin; i < rows.end; ++i) {
    if (matrix != nullptr) {
      const RowView<Real> row = matrix->row<Real>(out_step < 0 ? job.row - i : job.row + i);
      weight = row.weight;
      weights_end = weight + row.count;
      in_at = first + (row.count > 0 ? (row.first - job.origin) * stride : 0);
    }
    const Real* in = all_in + in_at;
    const Real* next = weight;
    std::array<hn::Vec<Tag>, kVectors> sums;
    if constexpr (kAdd) {
      each([&](std::size_t v) HWY_ATTR { sums[v] = hn::LoadU(d, addend + addend_at + lane(v)); });
    } else {
      const auto factor = hn::Set(d, *next++);
      each([&](std::size_t v) HWY_ATTR { sums[v] = factor * hn::LoadU(d, in + lane(v)); });
      in += stride;
    }
    for (; next < weights_end; ++next, in += stride) {
      const auto factor = hn::Set(d, *next);
      each([&](std::size_t v)
               HWY_ATTR { sums[v] = sums[v] + factor * hn::LoadU(d, in + lane(v)); });
    }
    each([&](std::size_t v) HWY_ATTR { hn::StoreU(sums[v], d, out + out_at + lane(v)); });
    in_at += in_step;
    addend_at += addend_step;
    out_at += out_step;
  }
}

/// By their number of vectors, less one.
template <bool kAdd, class Tag, class Real, std::size_t... kLess>
constexpr auto combiners(std::index_sequence<kLess...>) {
  return std::array{&combine_vectors<kAdd, kLess + 1, Tag, Real>...};
}

template <bool kAdd, std::size_t kMostVectors, class Tag, class Real>
HWY_INLINE void combine_lanes(const Combination<Real>& job) {
  static constexpr auto kCombiners =
      combiners<kAdd, Tag, Real>(std::make_index_sequence<kMostVectors>());
  constexpr std::size_t kWidth = hn::MaxLanes(Tag());
  const std::size_t vectors = ceil_div(job.lanes, kWidth);
  // Rows with few weights go in bands, so that memory is read nearly in order.
  constexpr std::size_t kBand = 16;
  const std::size_t band = vectors > kMostVectors && job.count <= kBand ? kBand : job.rows;
  for (std::size_t row = 0; row < job.rows; row += band) {
    for (std::size_t done = 0; done < vectors;) {
      const std::size_t left = vectors - done;
      // The last vector must not be left alone.
      const std::size_t count = left <= kMostVectors       ? left
                                : left == kMostVectors + 1 ? left / 2
                                                           : kMostVectors;
      kCombiners[count - 1](job, {row, std::min(row + band, job.rows)}, done * kWidth,
                            std::min((done + count) * kWidth, job.lanes));
      done += count;
    }
  }
}

template <bool kAdd, class Real>
void combine_any(const Combination<Real>& job) {
  constexpr std::size_t kWidth = kLanes<Real>;
  if (kWidth > 1 && job.lanes >= kWidth) {
    combine_lanes<kAdd, (kWidth > 1 ? 8 : 2), Reals<Real>>(job);
  } else if (kWidth == 8 && job.lanes >= 4) {
    combine_lanes<kAdd, 2, hn::CappedTag<Real, (kWidth == 8 ? 4 : 1)>>(job);
  } else {
    combine_lanes<kAdd, 3, hn::CappedTag<Real, 1>>(job);
  }
}

template <class Real>
void combine(const Combination<Real>& job) {
  job.addend != nullptr ? combine_any<true>(job) : combine_any<false>(job);
}

template <class Real>
void dot_rows(const Combination<Real>& job) {
  constexpr std::size_t kSums = 8;
  const std::size_t whole = job.count / kSums * kSums;
  const Real* weight = job.weight;
  for (std::ptrdiff_t i = 0; i < static_cast<std::ptrdiff_t>(job.rows); ++i) {
    const Real* in = job.in + i * job.in_step;
    std::array<Real, kSums> sums;
    for (std::size_t l = 0; l < kSums; l += kLanes<Real>) {
      auto sum = splat<Real>(0);
#pragma GCC unroll 4
      for (std::size_t k = l; k < whole; k += kSums) sum = sum + load(weight + k) * load(in + k);
      store(sum, &sums[l]);
    }
    Real sum =
        ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]));
    for (std::size_t k = whole; k < job.count; ++k) sum += weight[k] * in[k];
    job.out[i * job.out_step] = sum;
  }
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
    for (; columns >= 4 && rows >= kRows && r < rows; r += kRows) {
      r = std::min(r, rows - kRows);
      const auto turn = [&](const float* at, float* out) HWY_ATTR {
        const auto v0 = load(at);
        const auto v1 = load(at + from_stride);
        const auto v2 = load(at + 2 * from_stride);
        const auto v3 = load(at + 3 * from_stride);
        const auto low01 = hn::BitCast(pairs, hn::InterleaveLower(d, v0, v1));
        const auto low23 = hn::BitCast(pairs, hn::InterleaveLower(d, v2, v3));
        const auto high01 = hn::BitCast(pairs, hn::InterleaveUpper(d, v0, v1));
        const auto high23 = hn::BitCast(pairs, hn::InterleaveUpper(d, v2, v3));
        hn::StoreU(hn::BitCast(d, hn::InterleaveLower(pairs, low01, low23)), d, out);
        hn::StoreU(hn::BitCast(d, hn::InterleaveUpper(pairs, low01, low23)), d, out + to_stride);
        out += 2 * to_stride;
        hn::StoreU(hn::BitCast(d, hn::InterleaveLower(pairs, high01, high23)), d, out);
        hn::StoreU(hn::BitCast(d, hn::InterleaveUpper(pairs, high01, high23)), d, out + to_stride);
      };
      const float* last = from + r * from_stride + columns - 4;
      float* out = to + r;
      for (const float* at = from + r * from_stride; at < last; at += 4, out += 4 * to_stride)
        turn(at, out);
      turn(last, to + (columns - 4) * to_stride + r);
    }
  } else {
    // Likewise with tiles of 2 by 2.
    const hn::CappedTag<double, 4> d;
    const hn::Full128<double> block;
    constexpr std::ptrdiff_t kRows = hn::MaxLanes(d);
    const auto load = [&](const double* at) HWY_ATTR {
#if HWY_MAX_BYTES >= 32
      return hn::Combine(d, hn::LoadU(block, at + 2 * from_stride), hn::LoadU(block, at));
#else
      return hn::LoadU(block, at);
#endif
    };
    // A whole cache line of each column at a time.
    constexpr std::ptrdiff_t kLine = 8;
    for (; columns >= 2 && rows >= kLine && r < rows; r += kLine) {
      r = std::min(r, rows - kLine);
      for (std::ptrdiff_t next = 0; next < columns; next += 2) {
        const std::ptrdiff_t c = std::min(next, columns - 2);
        for (std::ptrdiff_t k = r; k < r + kLine; k += kRows) {
          const double* at = from + k * from_stride + c;
          const auto even = load(at);
          const auto odd = load(at + from_stride);
          hn::StoreU(hn::InterleaveLower(d, even, odd), d, to + c * to_stride + k);
          hn::StoreU(hn::InterleaveUpper(d, even, odd), d, to + (c + 1) * to_stride + k);
        }
      }
    }
  }
#endif
  for (; r < rows; ++r) {
    for (std::ptrdiff_t c = 0; c < columns; ++c) to[c * to_stride + r] = from[r * from_stride + c];
  }
}

}  // namespace

template <class Real>
constexpr LineKernels<Real> kKernels = {&combine<Real>, &dot_rows<Real>, &transpose<Real>};

auto line_kernels() {
  return std::tuple(&kKernels<float>, &kKernels<double>);
}

}  // namespace thb::spline::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::spline {

template <class Real>
const LineKernels<Real>& LineKernels<Real>::best() {
  return *std::get<const LineKernels*>(THB_KERNEL(line_kernels)());
}

template struct LineKernels<float>;
template struct LineKernels<double>;

}  // namespace thb::spline
#endif
