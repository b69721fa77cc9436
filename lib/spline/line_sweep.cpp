#include "spline/line_sweep.hpp"

#include "base/parallel.hpp"
#include "base/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "spline/line_sweep.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace thb::spline::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// out = addend + the row's weights times the entries of `in`. Without an addend the sum starts
/// from the first product. kCount is the row's length, or 0 if the loop is not to be unrolled.
template <bool kAdd, std::size_t kCount, class Real>
HWY_INLINE void combine(RowView<Real> row, const Real* in, std::size_t stride, const Real* addend,
                        Real* out, std::size_t lanes) {
  std::array<Real, std::max<std::size_t>(kCount, 1)> held;
  for (std::size_t k = 0; k < kCount; ++k) held[k] = row.weight[k];
  const Real* weight = kCount > 0 ? held.data() : row.weight;
  const std::size_t count = kCount > 0 ? kCount : row.count;
  std::size_t l = 0;
  const auto sum_at = [&](auto d, std::size_t lane) HWY_ATTR {
    auto sum = kAdd ? hn::LoadU(d, addend + lane) : hn::Set(d, weight[0]) * hn::LoadU(d, in + lane);
    for (std::size_t k = kAdd ? 0 : 1; k < count; ++k)
      sum = sum + hn::Set(d, weight[k]) * hn::LoadU(d, in + k * stride + lane);
    return sum;
  };
  const auto single = [&](auto d) HWY_ATTR { hn::StoreU(sum_at(d, l), d, out + l); };
  const hn::CappedTag<Real, 8> d;
  for (const std::size_t n = hn::Lanes(d); l + 4 * n <= lanes; l += 4 * n) {
    const auto s0 = sum_at(d, l);
    const auto s1 = sum_at(d, l + n);
    const auto s2 = sum_at(d, l + 2 * n);
    const auto s3 = sum_at(d, l + 3 * n);
    hn::StoreU(s0, d, out + l);
    hn::StoreU(s1, d, out + l + n);
    hn::StoreU(s2, d, out + l + 2 * n);
    hn::StoreU(s3, d, out + l + 3 * n);
  }
  for (; l + hn::Lanes(d) <= lanes; l += hn::Lanes(d)) single(d);
  for (const hn::CappedTag<Real, 4> half; l + hn::Lanes(half) <= lanes; l += hn::Lanes(half))
    single(half);
  for (; l < lanes; ++l) single(hn::CappedTag<Real, 1>());
}

template <bool kAdd, class Real>
HWY_ATTR void multiply_rows(const LineMatrix& matrix, Range rows, Panel<Real> in,
                            Panel<Real> addend, Panel<Real> out, bool upwards) {
  for (std::size_t k = rows.begin; k < rows.end; ++k) {
    const std::size_t i = upwards ? rows.begin + rows.end - 1 - k : k;
    const auto row = matrix.row<Real>(i);
    const Real* entries = row.count > 0 ? in[row.first] : in.data;
    const auto run = [&](auto count) HWY_ATTR {
      combine<kAdd, count.value>(row, entries, in.stride, addend[i], out[i], out.lanes);
    };
    // Doubles are rare, and the scalar target is for tests: neither is worth the code.
    if constexpr (sizeof(Real) == 4 && HWY_TARGET != HWY_SCALAR) {
      const auto unrolled = [&]<std::size_t... kCounts>(std::index_sequence<kCounts...>) HWY_ATTR {
        return (
            (row.count == kCounts && (run(std::integral_constant<std::size_t, kCounts>()), true)) ||
            ...);
      };
      if (unrolled(std::index_sequence<3, 2, 1, 4, 5, 6>())) continue;
    }
    run(std::integral_constant<std::size_t, 0>());
  }
}

template <class Real>
void multiply(const LineMatrix& matrix, Range rows, Panel<Real> in, const Panel<Real>* addend,
              Panel<Real> out, bool upwards) {
  addend != nullptr ? multiply_rows<true>(matrix, rows, in, *addend, out, upwards)
                    : multiply_rows<false>(matrix, rows, in, out, out, upwards);
}

template <class Real>
void transfer(Range rows, Panel<Real> in, Panel<Real> out, bool add) {
  const hn::CappedTag<Real, 8> d;
  const std::size_t n = hn::Lanes(d);
  for (std::size_t i = rows.begin; i < rows.end; ++i) {
    const Real* from = in[i];
    Real* to = out[i];
    std::size_t l = 0;
    for (; l + n <= out.lanes; l += n) {
      const auto value = hn::LoadU(d, from + l);
      hn::StoreU(add ? hn::Add(hn::LoadU(d, to + l), value) : value, d, to + l);
    }
    for (; l < out.lanes; ++l) to[l] = add ? to[l] + from[l] : from[l];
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

auto kernels_f32() {
  return std::tuple(&multiply<float>, &transfer<float>, &transpose<float>);
}

auto kernels_f64() {
  return std::tuple(&multiply<double>, &transfer<double>, &transpose<double>);
}

}  // namespace thb::spline::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::spline {
namespace {

HWY_EXPORT(kernels_f32);
HWY_EXPORT(kernels_f64);

enum Kernel { kMultiply, kTransfer, kTranspose };

template <class Real, Kernel kWhich>
auto kernel() {
  if constexpr (std::is_same_v<Real, float>) {
    return std::get<kWhich>(HWY_DYNAMIC_DISPATCH(kernels_f32)());
  } else {
    return std::get<kWhich>(HWY_DYNAMIC_DISPATCH(kernels_f64)());
  }
}

/// Scratch for `entries` entries of `lanes` lines.
template <class Real>
struct PanelBuffer {
  Buffer<Real> buffer;
  PanelBuffer(std::size_t entries, std::size_t lanes) : buffer({entries * lanes + 1, 1, 1}) {}
  Panel<Real> panel(std::size_t lanes) const { return {buffer.data, lanes, lanes}; }
};

}  // namespace

template <class Real>
void Lines<Real>::multiply(const LineMatrix& matrix, Range rows, const Panel<Real>& in,
                           const Panel<Real>& out) {
  kernel<Real, kMultiply>()(matrix, rows, in, nullptr, out, false);
}

template <class Real>
void Lines<Real>::multiply_add(const LineMatrix& matrix, Range rows, const Panel<Real>& in,
                               const Panel<Real>& addend, const Panel<Real>& out) {
  kernel<Real, kMultiply>()(matrix, rows, in, &addend, out, false);
}

template <class Real>
void Lines<Real>::add(Range rows, const Panel<Real>& in, const Panel<Real>& out) {
  kernel<Real, kTransfer>()(rows, in, out, true);
}

template <class Real>
void Lines<Real>::copy(Range rows, const Panel<Real>& in, const Panel<Real>& out) {
  kernel<Real, kTransfer>()(rows, in, out, false);
}

template <class Real>
void Lines<Real>::solve(const LineSolver& solver, const Panel<Real>& in, const Panel<Real>& out) {
  const Range rows{0, solver.lower.rows()};
  if (solver.upper.widest() <= 1 && solver.lower.widest() == 0)
    return multiply(solver.upper, rows, in, out);
  kernel<Real, kMultiply>()(solver.lower, rows, out, &in, out, false);
  kernel<Real, kMultiply>()(solver.upper, rows, out, nullptr, out, true);
}

template <class Real>
void Lines<Real>::transpose(const Real* from, std::ptrdiff_t from_stride, std::size_t rows,
                            std::size_t columns, Real* to, std::ptrdiff_t to_stride) {
  kernel<Real, kTranspose>()(from, from_stride, rows, columns, to, to_stride);
}

template <class Real>
void Lines<Real>::sweep(int axis, const Grid<Real>& in, const Grid<Real>& out,
                        std::size_t spare_entries, int threads, const Step& step) {
  if (volume(in.extent) == 0 || volume(out.extent) == 0) return;
  const int across = axis == 0 ? 1 : 0;
  const int outer = 3 - axis - across;
  const std::size_t lines = in.extent[across];
  const std::size_t entries = std::max(in.extent[axis], out.extent[axis]);

  // Lines along x are transposed into a narrow panel. Others are used where they lie, in runs long
  // enough for the prefetcher. Very long lines go one by one, which bounds the scratch.
  constexpr std::size_t kMaxPanel = std::size_t{1} << 21;
  const std::size_t preferred = axis == 0 ? 32 : 64;
  const std::size_t width =
      std::min({preferred, lines, std::max<std::size_t>(kMaxPanel / entries, 1)});
  const bool transposing = axis == 0 && width > 1;
  const std::size_t across_count = ceil_div(lines, width);
  const std::size_t count = across_count * in.extent[outer];

  constexpr std::size_t kWorthThreads = std::size_t{1} << 17;
  const std::size_t workers = volume(in.extent) < kWorthThreads ? 1 : thread_count(threads);
  const std::size_t tasks = workers == 1 ? 1 : std::min(count, 4 * workers);
  parallel_for(tasks, threads, [&](std::size_t task) {
    const PanelBuffer<Real> spare(spare_entries, width);
    const PanelBuffer<Real> turned_in(transposing ? in.extent[0] : 0, width);
    const PanelBuffer<Real> turned_out(transposing ? out.extent[0] : 0, width);
    for (std::size_t i = task * count / tasks; i < (task + 1) * count / tasks; ++i) {
      Extent at{};
      at[across] = i % across_count * width;
      at[outer] = i / across_count;
      const std::size_t lanes = std::min(width, lines - at[across]);
      if (transposing) {
        transpose(&in[at], in.stride[1], lanes, in.extent[0], turned_in.buffer.data, lanes);
        step(turned_in.panel(lanes), turned_out.panel(lanes), spare.panel(lanes));
        transpose(turned_out.buffer.data, lanes, out.extent[0], lanes, &out[at], out.stride[1]);
      } else {
        step({&in[at], in.stride[axis], lanes}, {&out[at], out.stride[axis], lanes},
             spare.panel(lanes));
      }
    }
  });
}

template <class Real>
void Lines<Real>::apply(const std::array<const LineMatrix*, 3>& matrices, const Box& from,
                        const Grid<Real>& in, const Box& to, const Grid<Real>& out) {
  // The pass along x costs most, so it runs where the data is smallest.
  const bool growing = volume(out.extent) > volume(in.extent);
  auto left = std::ranges::count_if(matrices, [](auto matrix) { return matrix != nullptr; });
  if (left == 0) thb::copy(in, out);
  Buffer<Real> held;
  Grid<Real> source = in;
  for (int turn = 0; turn < 3; ++turn) {
    const int axis = growing ? turn : 2 - turn;
    if (matrices[axis] == nullptr) continue;
    Extent extent = source.extent;
    extent[axis] = length(to[axis]);
    Buffer<Real> next = --left > 0 ? Buffer<Real>(extent) : Buffer<Real>();
    const Grid<Real> target = left > 0 ? next : out;
    sweep(axis, source, target, 0, 1, [&](const auto& lines, const auto& result, const auto&) {
      multiply(*matrices[axis], to[axis], lines.from(0, from[axis].begin),
               result.from(0, to[axis].begin));
    });
    source = target;
    held = std::move(next);
  }
}

template struct Lines<float>;
template struct Lines<double>;

}  // namespace thb::spline
#endif
