// The SIMD side of SymbolCoder, compiled once for each Highway target.
#if defined(THB_ENTROPY_SYMBOLS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef THB_ENTROPY_SYMBOLS_INL
#undef THB_ENTROPY_SYMBOLS_INL
#else
#define THB_ENTROPY_SYMBOLS_INL
#endif

#include "base/vectors-inl.hpp"
#include "entropy/symbol_coder.hpp"

HWY_BEFORE_NAMESPACE();
namespace thb::codec::HWY_NAMESPACE {
using namespace thb::HWY_NAMESPACE;

/// context_for, of each lane. NaN gives some context.
HWY_INLINE WordVector contexts_for(Vector<float> expected) {
  const auto clamped = hn::Min(hn::Max(expected, splat(kLeastExpected)), splat(kMostExpected));
  return (hn::ShiftRight<kQuarterShift>(hn::BitCast(Words(), clamped)) - splat(kLeastQuarter)) &
         splat(kContexts - 1);
}

/// `values` holds whole numbers below kMaxTableValue.
HWY_INLINE WordVector symbols_of(Vector<float> values, WordVector contexts) {
  const auto size = hn::Abs(values);
  const auto magnitude = hn::BitCast(Words(), hn::ConvertTo(Integers(), size));
  constexpr std::uint32_t kExponentOfFour = 129;
  const auto open =
      hn::ShiftRight<23>(hn::BitCast(Words(), hn::Max(size, splat(4.0F)))) - splat(kExponentOfFour);
  const auto leading = magnitude >> open;
  const auto negative = hn::BitCast(Words(), hn::VecFromMask(Floats(), values < splat(0.0F)));
  const auto raw = hn::ShiftLeft<1>(magnitude - (leading << open)) | hn::ShiftRight<31>(negative);
  return (hn::ShiftLeft<2>(open) + leading) | hn::ShiftLeft<kContextShift>(contexts) |
         hn::ShiftLeft<kRawShift>(raw);
}

/// Takes the two words that SymbolCoder::decode wrote for each symbol. An entry of 0 gives 0.
HWY_INLINE Vector<float> values_of(WordVector entry, WordVector bits) {
  const auto state_bits = entry & splat(15U);
  const auto all_bits = hn::ShiftRight<DecodingTable::kAllBitsShift>(entry) & splat(63U);
  const auto raw_count = hn::BitCast(Integers(), all_bits - state_bits);
  const auto open = (hn::BitCast(Words(), hn::Max(raw_count, splat(1))) - splat(1U)) & splat(31U);
  const auto raw = bits >> state_bits;
  const auto low = hn::ShiftRight<1>(raw) & ((splat(1U) << open) - splat(1U));
  const auto leading = hn::ShiftRight<DecodingTable::kLeadingShift>(entry) & splat(7U);
  const auto magnitude = hn::BitCast(Integers(), (leading << open) + low);
  const auto sign = hn::ShiftRight<31>(hn::BitCast(Integers(), hn::ShiftLeft<31>(raw)));
  return hn::ConvertTo(Floats(), (magnitude ^ sign) - sign);
}

}  // namespace thb::codec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
