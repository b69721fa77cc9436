#include "encode/quantiser.hpp"

#include "base/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "encode/quantiser.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "base/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace thb::codec::HWY_NAMESPACE {
using namespace thb::HWY_NAMESPACE;

template <class Real>
Quantised quantise_grid(const Grid<Real>& values, double step) {
  // Rounding up costs bits, most of all from zero.
  constexpr Real kRoundUp = 0.58;
  constexpr Real kDeadZone = 0.65;
  const auto inverse = static_cast<Real>(1 / step);
  std::size_t nonzero = 0;
  // Eight of each by x, whatever the vectors' size, so that every target gives the same totals.
  constexpr std::size_t kRun = 8, kVectors = kRun / kLanes<Real>;
  std::array<Vector<Real>, kVectors> squares;
  squares.fill(splat<Real>(0));
  auto largest = splat<Real>(0);
  const auto quantise_run = [&](Real* run) HWY_ATTR {
    for (std::size_t v = 0; v < kVectors; ++v, run += kLanes<Real>) {
      const auto value = load(run) * splat(inverse);
      const auto kept = hn::Abs(value) >= splat(kDeadZone);
      const auto size = hn::IfThenElseZero(kept, hn::Floor(hn::Abs(value) + splat(1 - kRoundUp)));
      store(hn::IfThenElseZero(kept, hn::CopySignToAbs(size, value)), run);
      largest = hn::Max(largest, size);
      squares[v] = squares[v] + size * size;
      nonzero += hn::CountTrue(Reals<Real>(), kept);
    }
  };
  const std::size_t whole = values.extent[0] / kRun * kRun, rest = values.extent[0] - whole;
  for (std::size_t z = 0; z < values.extent[2]; ++z) {
    for (std::size_t y = 0; y < values.extent[1]; ++y) {
      Real* row = values.row(y, z);
      for (std::size_t x = 0; x < whole; x += kRun) quantise_run(row + x);
      if (rest == 0) continue;
      std::array<Real, kRun> last = {};
      std::copy_n(row + whole, rest, last.begin());
      quantise_run(last.data());
      std::copy_n(last.begin(), rest, row + whole);
    }
  }
  Quantised result{nonzero, hn::GetLane(hn::MaxOfLanes(Reals<Real>(), largest))};
  std::array<Real, kRun> sums;
  for (std::size_t v = 0; v < kVectors; ++v) store(squares[v], &sums[v * kLanes<Real>]);
  for (const Real sum : sums) result.squares += sum;
  return result;
}

auto quantiser_kernels() {
  return std::tuple(&quantise_grid<float>, &quantise_grid<double>);
}

}  // namespace thb::codec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::codec {

template <class Real>
Quantised quantise(const Grid<Real>& values, double step) {
  return std::get<decltype(&quantise<Real>)>(THB_KERNEL(quantiser_kernels)())(values, step);
}

template Quantised quantise(const Grid<float>&, double);
template Quantised quantise(const Grid<double>&, double);

}  // namespace thb::codec
#endif
