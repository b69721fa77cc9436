#include "fit/scattered/noisy/lanes.hpp"

#include "base/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fit/scattered/noisy/lanes.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace thb::fitting::noisy::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::CappedTag<double, kWhole + 1>;
constexpr std::size_t kWidth = hn::MaxLanes(Tag());
constexpr std::size_t kParts = (kWhole + 1) / kWidth;

// Lanes, held in registers.
struct Registers {
  hn::Vec<Tag> parts[kParts];
};

#define THB_EACH_PART(EXPRESSION)                                        \
  Registers result;                                                      \
  for (std::size_t k = 0; k < kParts; ++k) result.parts[k] = EXPRESSION; \
  return result

HWY_INLINE Registers load(const Lanes& from) {
  THB_EACH_PART(hn::Load(Tag(), from.data() + k * kWidth));
}
HWY_INLINE Registers all(double value) {
  THB_EACH_PART(hn::Set(Tag(), value));
}
HWY_INLINE Registers plus(const Registers& a, const Registers& b) {
  THB_EACH_PART(hn::Add(a.parts[k], b.parts[k]));
}
HWY_INLINE Registers minus(const Registers& a, const Registers& b) {
  THB_EACH_PART(hn::Sub(a.parts[k], b.parts[k]));
}
HWY_INLINE Registers times(const Registers& a, const Registers& b) {
  THB_EACH_PART(hn::Mul(a.parts[k], b.parts[k]));
}
HWY_INLINE void store(const Registers& value, Lanes& to) {
  for (std::size_t k = 0; k < kParts; ++k) hn::Store(value.parts[k], Tag(), to.data() + k * kWidth);
}

template <int kCount>
HWY_INLINE Registers weighted_sum(const double* weights, const Lanes* x) {
  Registers sum = times(all(weights[0]), load(x[0]));
  for (int j = 1; j < kCount; ++j) sum = plus(sum, times(all(weights[j]), load(x[j])));
  return sum;
}

template <int kCount>
HWY_INLINE void add_weighted(const double* weights, const Registers& value, Lanes* y) {
  for (int j = 0; j < kCount; ++j) store(plus(load(y[j]), times(all(weights[j]), value)), y[j]);
}

enum class Pass { multiply, forward, backward };

// Each pass reads a row once, and uses it again as the column above the diagonal.
template <Pass kPass, int kReach, class X>
HWY_INLINE void sweep_rows(const Stencils a, Range rows, const Lanes* b, X* x, Lanes* y) {
  constexpr int kLine = 2 * kReach + 1;
  for (std::size_t step = 0; step < length(rows); ++step) {
    const std::size_t i = kPass == Pass::backward ? rows.end - 1 - step : rows.begin + step;
    const double* row = a.entries + i * (a.lines * kLine + kReach + 1);
    const double* own = row + a.lines * kLine;
    const std::uint32_t* centres = a.centres + i * a.lines;
    Registers sum = all(0);
    for (std::size_t line = 0; line < a.lines; ++line) {
      sum = plus(sum, weighted_sum<kLine>(row + line * kLine, x + centres[line] - kReach));
    }
    sum = plus(sum, weighted_sum<kReach>(own, x + i - kReach));

    const Registers diagonal = all(own[kReach]);
    Registers value = kPass == Pass::forward ? all(0) : load(x[i]);
    if (kPass != Pass::forward) sum = plus(sum, times(diagonal, value));
    if constexpr (kPass == Pass::multiply) {
      store(sum, y[i]);
    } else {
      const Registers left = minus(load(b[i]), sum);
      const Registers change = times(left, all(a.free[i] != 0 ? 1 / own[kReach] : 0));
      if (kPass == Pass::forward) store(minus(left, times(diagonal, change)), y[i]);
      store(plus(value, change), x[i]);
      value = minus(all(0), load(x[i]));
    }
    add_weighted<kReach>(own, value, y + i - kReach);
    for (std::size_t line = 0; line < a.lines; ++line) {
      add_weighted<kLine>(row + line * kLine, value, y + centres[line] - kReach);
    }
  }
}

template <Pass kPass, int kReach = spline::kMaxDegree, class X>
HWY_INLINE void sweep(const Stencils& a, Range rows, const Lanes* b, X* x, Lanes* y) {
  if constexpr (kReach > 1) {
    if (a.reach < kReach) return sweep<kPass, kReach - 1>(a, rows, b, x, y);
  }
  sweep_rows<kPass, kReach>(a, rows, b, x, y);
}

void multiply_lanes(const Stencils& a, Range rows, const Lanes* x, Lanes* y) {
  sweep<Pass::multiply>(a, rows, nullptr, x, y);
}

void forward_lanes(const Stencils& a, Range rows, const Lanes* b, Lanes* x, Lanes* left) {
  sweep<Pass::forward>(a, rows, b, x, left);
}

void backward_lanes(const Stencils& a, Range rows, Lanes* b, Lanes* x) {
  sweep<Pass::backward>(a, rows, b, x, b);
}

// With C the entries of `rows` in the columns before them, adds factor C x to y, or factor C' x.
void link_lanes(const Stencils& a, Range rows, bool transposed, double factor, const Lanes* x,
                Lanes* y) {
  const std::ptrdiff_t line_size = 2 * a.reach + 1;
  for (std::size_t i = rows.begin; i < rows.end; ++i) {
    const double* entries = a.entries + i * (a.lines * line_size + a.reach + 1);
    for (std::size_t line = 0; line <= a.lines; ++line) {
      const std::size_t centre = line < a.lines ? a.centres[i * a.lines + line] : i;
      const std::ptrdiff_t first = static_cast<std::ptrdiff_t>(centre) - a.reach;
      const auto end = std::min(first + line_size, static_cast<std::ptrdiff_t>(rows.begin));
      for (std::ptrdiff_t column = first; column < end; ++column) {
        const double weight = factor * entries[line * line_size + (column - first)];
        if (transposed) {
          add_weighted<1>(&weight, load(x[i]), y + column);
        } else {
          add_weighted<1>(&weight, load(x[column]), y + i);
        }
      }
    }
  }
}

void subdivide_lanes(const Transfer& transfer, Range rows, const Lanes* coarse, Lanes* fine) {
  for (std::size_t i = rows.begin; i < rows.end; ++i) {
    Registers sum = load(fine[i]);
    for (std::size_t at = transfer.starts[i]; at < transfer.starts[i + 1]; ++at) {
      sum = plus(sum, weighted_sum<1>(&transfer.weights[at], coarse + transfer.parents[at]));
    }
    store(sum, fine[i]);
  }
}

void gather_lanes(const Transfer& transfer, Range rows, const Lanes* fine, Lanes* coarse) {
  const std::uint32_t* parents = transfer.parents.data();
  const double* weights = transfer.weights.data();
  for (std::size_t i = rows.begin; i < rows.end; ++i) {
    const Registers value = load(fine[i]);
    for (std::size_t at = transfer.starts[i], end = transfer.starts[i + 1]; at < end; ++at) {
      add_weighted<1>(&weights[at], value, coarse + parents[at]);
    }
  }
}

void dot_lanes(Range items, const Lanes* a, const Lanes* b, Lanes& result) {
  Registers sum = load(result);
  for (std::size_t i = items.begin; i < items.end; ++i)
    sum = plus(sum, times(load(a[i]), load(b[i])));
  store(sum, result);
}

void add_lanes(Range items, const Lanes* a, const Lanes& factor, const Lanes* b, Lanes* result) {
  const Registers scale = load(factor);
  for (std::size_t i = items.begin; i < items.end; ++i) {
    store(plus(load(a[i]), times(scale, load(b[i]))), result[i]);
  }
}

}  // namespace thb::fitting::noisy::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::fitting::noisy {

// A sweep expects the rows before it to have been done, and those after it not. An odd strip finds
// the one after it done, so the entries that link the two get a pass of their own.

void multiply(const Stencils& a, const Lanes* x, Lanes* y) {
  a.rows->each([&](const Strip& strip) {
    THB_KERNEL(multiply_lanes)(a, strip.items, x, y);
    if (strip.number % 2 == 0) return;
    THB_KERNEL(link_lanes)(a, a.rows->after(strip).head, true, 1, x, y);
  });
}

void relax_forward(const Stencils& a, const Lanes* b, Lanes* x, Lanes* left) {
  a.rows->each(Parity::even, [&](const Strip& strip) {
    const Range before = {strip.slots.begin, strip.items.begin};
    std::fill_n(x + before.begin, length(before), Lanes{});
    std::copy_n(b + before.begin, length(before), left + before.begin);
    THB_KERNEL(forward_lanes)(a, strip.items, b, x, left);
  });
  a.rows->each(Parity::odd, [&](const Strip& strip) {
    const std::size_t tail = std::min(a.rows->after(strip).slots.begin, strip.items.end);
    THB_KERNEL(forward_lanes)(a, {strip.items.begin, tail}, b, x, left);
    THB_KERNEL(forward_lanes)(a, {tail, strip.items.end}, left, x, left);
  });
  a.rows->each(Parity::even, [&](const Strip& strip) {
    THB_KERNEL(link_lanes)(a, strip.head, false, -1, x, left);
  });
}

void relax_backward(const Stencils& a, Lanes* b, Lanes* x) {
  a.rows->each(Parity::odd, [&](const Strip& strip) {
    THB_KERNEL(link_lanes)(a, a.rows->after(strip).head, true, -1, x, b);
    THB_KERNEL(backward_lanes)(a, strip.items, b, x);
  });
  a.rows->each(Parity::even, [&](const Strip& strip) {
    THB_KERNEL(backward_lanes)(a, strip.items, b, x);
  });
}

void add_subdivided(const Transfer& transfer, const Lanes* coarse, Lanes* fine) {
  transfer.rows.each([&](const Strip& strip) {
    THB_KERNEL(subdivide_lanes)(transfer, strip.items, coarse, fine);
  });
}

void add_gathered(const Transfer& transfer, const Lanes* fine, Lanes* coarse) {
  transfer.rows.each([&](const Strip& strip) {
    THB_KERNEL(gather_lanes)(transfer, strip.items, fine, coarse);
  });
}

Lanes total(const Shares& shares) {
  Lanes sum = {};
  for (const Lanes& share : shares) std::ranges::transform(sum, share, sum.begin(), std::plus<>());
  return sum;
}

void add_dot(Range items, const Lanes* a, const Lanes* b, Lanes& sum) {
  THB_KERNEL(dot_lanes)(items, a, b, sum);
}

void add_scaled(Range items, const Lanes* a, const Lanes& factor, const Lanes* b, Lanes* result) {
  THB_KERNEL(add_lanes)(items, a, factor, b, result);
}

}  // namespace thb::fitting::noisy
#endif
