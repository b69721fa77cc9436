#include "codec/encode/quantiser.hpp"

#include "base/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codec/encode/quantiser.cpp"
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
  Quantised result;
  // Eight of each by x, whatever the vectors' size, so that every target gives the same totals.
  std::array<Real, 8> largest = {}, squares = {};
  for_each_row(values.extent, [&](std::size_t y, std::size_t z) HWY_ATTR {
    Real* row = values.row(y, z);
    std::size_t nonzero = 0;
    along_row<Real>(values.extent[0], [&](auto d, std::size_t x) HWY_ATTR {
      const auto value = hn::LoadU(d, row + x) * hn::Set(d, inverse);
      const auto kept = hn::Abs(value) >= hn::Set(d, kDeadZone);
      const auto size =
          hn::IfThenElseZero(kept, hn::Floor(hn::Abs(value) + hn::Set(d, 1 - kRoundUp)));
      hn::StoreU(hn::IfThenElseZero(kept, hn::CopySign(size, value)), d, row + x);
      hn::StoreU(hn::Max(hn::LoadU(d, &largest[x % 8]), size), d, &largest[x % 8]);
      hn::StoreU(hn::LoadU(d, &squares[x % 8]) + size * size, d, &squares[x % 8]);
      nonzero += hn::CountTrue(d, kept);
    });
    result.nonzero += nonzero;
  });
  result.largest = std::ranges::max(largest);
  for (const Real sum : squares) result.squares += sum;
  return result;
}

auto quantiser_kernels() {
  return std::tuple(&quantise_grid<float>, &quantise_grid<double>);
}

}  // namespace thb::codec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::codec {

HWY_EXPORT(quantiser_kernels);

template <class Real>
Quantised quantise(const Grid<Real>& values, double step) {
  return std::get<decltype(&quantise<Real>)>(HWY_DYNAMIC_DISPATCH(quantiser_kernels)())(values,
                                                                                        step);
}

template Quantised quantise(const Grid<float>&, double);
template Quantised quantise(const Grid<double>&, double);

}  // namespace thb::codec
#endif
