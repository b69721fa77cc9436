#include "codec/quantiser.hpp"

#include "base/simd.hpp"
#include "codec/tune.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codec/quantiser.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace thb::codec::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// Calls visit(tag, x) for whole vectors, then for the single values left.
template <class Real, class Visitor>
HWY_INLINE void along_row(std::size_t width, Visitor&& visit) {
  const hn::CappedTag<Real, 8> d;
  std::size_t x = 0;
  for (; x + hn::Lanes(d) <= width; x += hn::Lanes(d)) visit(d, x);
  for (; x < width; ++x) visit(hn::CappedTag<Real, 1>(), x);
}

template <class Real>
Quantised quantise_grid(const Grid<Real>& in, double step, const Grid<Real>& out) {
  const auto inverse = static_cast<Real>(1 / step);
  // Rounding up costs bits, most of all from zero.
  const Real kRoundUp = tune("RUP", 0.55);
  const Real kDeadZone = tune("DZ", 0.64);
  Quantised result;
  std::array<Real, 8> largest = {};
  for_each_row(in.extent, [&](std::size_t y, std::size_t z) HWY_ATTR {
    const Real* from = in.row(y, z);
    Real* to = out.row(y, z);
    std::size_t nonzero = 0;
    along_row<Real>(in.extent[0], [&](auto d, std::size_t x) HWY_ATTR {
      const auto value = hn::LoadU(d, from + x) * hn::Set(d, inverse);
      const auto kept = hn::Abs(value) >= hn::Set(d, kDeadZone);
      const auto size = hn::Floor(hn::Abs(value) + hn::Set(d, 1 - kRoundUp));
      hn::StoreU(hn::IfThenElseZero(kept, hn::CopySign(size, value)), d, to + x);
      hn::StoreU(hn::Max(hn::LoadU(d, largest.data()), size), d, largest.data());
      nonzero += hn::CountTrue(d, kept);
    });
    result.nonzero += nonzero;
  });
  result.largest = std::ranges::max(largest);
  return result;
}

template <class Real>
void correct_grid(const ValueMap& map, const Grid<Real>& wanted, const Grid<Real>& values,
                  const Grid<Real>& steps) {
  const auto step = static_cast<Real>(map.step);
  const auto low = static_cast<Real>(map.low());
  const auto high = static_cast<Real>(map.high());
  for_each_row(values.extent, [&](std::size_t y, std::size_t z) HWY_ATTR {
    const Real* goal = wanted.row(y, z);
    Real* value = values.row(y, z);
    Real* count = steps.row(y, z);
    along_row<Real>(values.extent[0], [&](auto d, std::size_t x) HWY_ATTR {
      const auto target = hn::LoadU(d, goal + x);
      const auto spline = hn::LoadU(d, value + x);
      // The decoder clamps, which may be all that a sample needs.
      const auto clamped = hn::Min(hn::Max(spline, hn::Set(d, low)), hn::Set(d, high));
      const auto outside = hn::Abs(target - clamped) >= hn::Set(d, step / 2);
      const auto limit = hn::Set(d, sizeof(Real) == 4 ? 0x1p20F : 0x1p60F);
      const auto exact = hn::Round((target - spline) * hn::Set(d, 1 / step));
      const auto needed = hn::IfThenElseZero(hn::And(outside, hn::Abs(exact) <= limit), exact);
      hn::StoreU(needed, d, count + x);
      hn::StoreU(hn::IfThenElse(needed == hn::Zero(d), spline, spline + hn::Set(d, step) * needed),
                 d, value + x);
    });
  });
}

auto quantiser_kernels() {
  return std::tuple(&quantise_grid<float>, &quantise_grid<double>, &correct_grid<float>,
                    &correct_grid<double>);
}

}  // namespace thb::codec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::codec {

HWY_EXPORT(quantiser_kernels);

template <class Real>
Quantised quantise(const Grid<Real>& in, double step, const Grid<Real>& out) {
  return std::get<decltype(&quantise<Real>)>(HWY_DYNAMIC_DISPATCH(quantiser_kernels)())(in, step,
                                                                                        out);
}

template <class Real>
void correct_directly(const ValueMap& map, const Grid<Real>& wanted, const Grid<Real>& values,
                      const Grid<Real>& steps) {
  std::get<decltype(&correct_directly<Real>)>(HWY_DYNAMIC_DISPATCH(quantiser_kernels)())(
      map, wanted, values, steps);
}

template Quantised quantise(const Grid<float>&, double, const Grid<float>&);
template Quantised quantise(const Grid<double>&, double, const Grid<double>&);
template void correct_directly(const ValueMap&, const Grid<float>&, const Grid<float>&,
                               const Grid<float>&);
template void correct_directly(const ValueMap&, const Grid<double>&, const Grid<double>&,
                               const Grid<double>&);

}  // namespace thb::codec
#endif
