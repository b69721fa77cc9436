// The contexts of format 1, compiled once for each Highway target.
#if defined(THB_CODEC_ANS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef THB_CODEC_ANS_INL
#undef THB_CODEC_ANS_INL
#else
#define THB_CODEC_ANS_INL
#endif

#include "format/entropy/symbols-inl.hpp"
#include "format/v1/ans.hpp"

HWY_BEFORE_NAMESPACE();
namespace thb::codec::v1::HWY_NAMESPACE {
using namespace thb::codec::HWY_NAMESPACE;

/// Two contexts for each doubling of the expected magnitude, from 1/32 up.
HWY_INLINE WordVector context_of(Vector<float> expected) {
  const auto clamped = hn::Min(hn::Max(expected, splat(0x1p-5F)), splat(0x1.8p10F));
  return (hn::ShiftRight<22>(hn::BitCast(Words(), clamped)) - splat(2U * (127 - 5))) & splat(31U);
}

}  // namespace thb::codec::v1::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
