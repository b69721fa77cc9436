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
HWY_INLINE hn::Vec<Integers> integers_of(WordVector entry, WordVector bits) {
  const auto state_bits = entry & splat(15U);
  const auto all_bits = hn::ShiftRight<DecodingTable::kAllBitsShift>(entry) & splat(63U);
  const auto raw_count = hn::BitCast(Integers(), all_bits - state_bits);
  const auto open = (hn::BitCast(Words(), hn::Max(raw_count, splat(1))) - splat(1U)) & splat(31U);
  const auto raw = bits >> state_bits;
  const auto low = hn::ShiftRight<1>(raw) & ((splat(1U) << open) - splat(1U));
  const auto leading = hn::ShiftRight<DecodingTable::kLeadingShift>(entry) & splat(7U);
  const auto magnitude = hn::BitCast(Integers(), (leading << open) + low);
  const auto sign = hn::ShiftRight<31>(hn::BitCast(Integers(), hn::ShiftLeft<31>(raw)));
  return (magnitude ^ sign) - sign;
}

HWY_INLINE Vector<float> values_of(WordVector entry, WordVector bits) {
  return hn::ConvertTo(Floats(), integers_of(entry, bits));
}

#if HWY_TARGET == HWY_AVX2
HWY_INLINE hn::Vec<Integers> as_signed(WordVector words) {
  return hn::BitCast(Integers(), words);
}

/// The sum of each lane and those before it.
HWY_INLINE WordVector running_sums(WordVector terms) {
  terms = terms + hn::ShiftLeftLanes<1>(Words(), terms);
  terms = terms + hn::ShiftLeftLanes<2>(Words(), terms);
  return terms + hn::ConcatLowerLower(Words(), hn::Broadcast<3>(terms), hn::Zero(Words()));
}

/// Reads from a stream of many lanes. For each vector, contexts(i) gives the contexts from symbol i
/// on, and take(i, entry, bits) gets the two words that SymbolCoder::decode would write.
template <class Contexts, class Taker>
HWY_INLINE void read_vectors(SymbolCoder::Reader& reader, std::size_t count,
                             const Contexts& contexts, const Taker& take) {
  constexpr std::size_t kAtOnce = kLanes<float>;
  const std::uint32_t* tables = reader.tables[reader.used.begin];
  const auto first = splat<std::uint32_t>(reader.used.begin);
  const auto last = splat<std::uint32_t>(reader.used.end - 1);
  const std::uint8_t* input = reader.input;
  std::uint32_t* states = reader.states;
  std::uint64_t position = reader.position;
  for (std::size_t i = 0; i < count; i += kAtOnce) {
    const auto table = hn::Min(hn::Max(contexts(i), first), last) - first;
    const auto entry = hn::GatherIndex(
        Words(), tables, as_signed(hn::ShiftLeft<kStateBits>(table) + load(states + i)));
    auto lengths = hn::ShiftRight<DecodingTable::kAllBitsShift>(entry) & splat(0xffU);
    if (i + kAtOnce > count) lengths = hn::IfThenElseZero(hn::FirstN(Words(), count - i), lengths);
    const auto ends = running_sums(lengths);

    const auto starts = ends - lengths + splat<std::uint32_t>(position % 8);
    const auto which = hn::IndicesFromVec(Words(), hn::ShiftRight<5>(starts));
    const auto word_from = [&](std::size_t byte) HWY_ATTR {
      return hn::TableLookupLanes(hn::BitCast(Words(), load(input + position / 8 + byte)), which);
    };
    const auto skipped = starts & splat(31U);
    const auto next =
        (word_from(0) >> skipped) | (hn::ShiftLeft<1>(word_from(4)) << (splat(31U) - skipped));
    position += hn::ExtractLane(hn::UpperHalf(hn::Half<Words>(), ends), 3);

    const auto state_bits = next & ((splat(1U) << (entry & splat(15U))) - splat(1U));
    store(hn::ShiftRight<DecodingTable::kBaseShift>(entry) + state_bits,
          states + i + SymbolCoder::kManyLanes);
    take(i, entry, next);
  }
  reader.states += count;
  reader.position = position;
}
#endif

}  // namespace thb::codec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
