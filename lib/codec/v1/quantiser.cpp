#include "codec/v1/quantiser.hpp"

#include "base/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codec/v1/quantiser.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace thb::codec::v1::HWY_NAMESPACE {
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
  constexpr Real kRoundUp = 0.58;
  constexpr Real kDeadZone = 0.65;
  Quantised result;
  std::array<Real, 8> largest = {};
  for_each_row(in.extent, [&](std::size_t y, std::size_t z) HWY_ATTR {
    const Real* from = in.row(y, z);
    Real* to = out.row(y, z);
    if (y + 1 < in.extent[1]) prefetch(in.row(y + 1, z), in.extent[0] * sizeof(Real));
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
std::vector<Correction> correct_grid(const ValueMap& map, const Grid<Real>& wanted,
                                     const Grid<Real>& values) {
  const auto step = static_cast<Real>(map.step);
  const auto low = static_cast<Real>(map.low());
  const auto high = static_cast<Real>(map.high());
  const std::size_t width = values.extent[0];
  std::vector<Correction> list;
  // Suspects are gathered without branching, as they come at random.
  std::vector<std::uint32_t> suspects(width + 1);
  std::vector<std::uint8_t> lanes(width + 8);
  for_each_row(values.extent, [&](std::size_t y, std::size_t z) HWY_ATTR {
    const Real* goal = wanted.row(y, z);
    Real* value = values.row(y, z);
    std::size_t count = 0;
    along_row<Real>(width, [goal, value, step, &count, suspect = suspects.data(),
                            lane = lanes.data()](auto d, std::size_t x) HWY_ATTR {
      const auto outside =
          hn::Abs(hn::LoadU(d, goal + x) - hn::LoadU(d, value + x)) >= hn::Set(d, step / 2);
      std::array<std::uint8_t, 8> bits = {};
      hn::StoreMaskBits(d, outside, bits.data());
      suspect[count] = x;
      lane[count] = bits[0];
      count += bits[0] != 0 ? 1 : 0;
    });
    for (std::size_t i = 0; i < count; ++i) {
      for (unsigned left = lanes[i]; left != 0; left &= left - 1) {
        const std::size_t x = suspects[i] + std::countr_zero(left);
        // The decoder clamps, which may be all that a sample needs.
        if (std::abs(goal[x] - std::min(std::max(value[x], low), high)) < step / 2) continue;
        const Real steps = std::nearbyint((goal[x] - value[x]) / step);
        if (steps == 0 || std::abs(steps) > (sizeof(Real) == 4 ? 0x1p20 : 0x1p60)) continue;
        value[x] += step * steps;
        list.push_back({(z * values.extent[1] + y) * width + x, static_cast<std::int64_t>(steps)});
      }
    }
  });
  return list;
}

auto quantiser_kernels() {
  return std::tuple(&quantise_grid<float>, &quantise_grid<double>, &correct_grid<float>,
                    &correct_grid<double>);
}

}  // namespace thb::codec::v1::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::codec::v1 {

HWY_EXPORT(quantiser_kernels);

template <class Real>
Quantised quantise(const Grid<Real>& in, double step, const Grid<Real>& out) {
  return std::get<decltype(&quantise<Real>)>(HWY_DYNAMIC_DISPATCH(quantiser_kernels)())(in, step,
                                                                                        out);
}

template <class Real>
std::vector<Correction> correct_directly(const ValueMap& map, const Grid<Real>& wanted,
                                         const Grid<Real>& values) {
  return std::get<decltype(&correct_directly<Real>)>(HWY_DYNAMIC_DISPATCH(quantiser_kernels)())(
      map, wanted, values);
}

template Quantised quantise(const Grid<float>&, double, const Grid<float>&);
template Quantised quantise(const Grid<double>&, double, const Grid<double>&);
template std::vector<Correction> correct_directly(const ValueMap&, const Grid<float>&,
                                                  const Grid<float>&);
template std::vector<Correction> correct_directly(const ValueMap&, const Grid<double>&,
                                                  const Grid<double>&);

}  // namespace thb::codec::v1
#endif
