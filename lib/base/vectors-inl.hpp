// Short names for Highway's vectors, compiled once for each target.
#if defined(THB_BASE_VECTORS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef THB_BASE_VECTORS_INL
#undef THB_BASE_VECTORS_INL
#else
#define THB_BASE_VECTORS_INL
#endif

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace thb::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// Vectors hold at most 32 bytes.
template <class Real>
using Reals = hn::CappedTag<Real, 32 / sizeof(Real)>;
template <class Real>
using Vector = hn::Vec<Reals<Real>>;
template <class Real>
inline constexpr std::size_t kLanes = hn::MaxLanes(Reals<Real>());

using Floats = Reals<float>;
using Words = hn::Rebind<std::uint32_t, Floats>;
using Integers = hn::Rebind<std::int32_t, Floats>;
using WordVector = hn::Vec<Words>;

template <class Real>
HWY_INLINE Vector<Real> load(const Real* at) {
  return hn::LoadU(Reals<Real>(), at);
}

template <class Real>
HWY_INLINE void store(Vector<Real> vector, Real* at) {
  hn::StoreU(vector, Reals<Real>(), at);
}

template <class Real>
HWY_INLINE Vector<Real> splat(Real value) {
  return hn::Set(Reals<Real>(), value);
}

/// Calls visit(tag, x) for whole vectors, then for the single values left.
template <class Real, class Visitor>
HWY_INLINE void along_row(std::size_t width, Visitor&& visit) {
  std::size_t x = 0;
  for (; x + kLanes<Real> <= width; x += kLanes<Real>) visit(Reals<Real>(), x);
  for (; x < width; ++x) visit(hn::CappedTag<Real, 1>(), x);
}

}  // namespace thb::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
