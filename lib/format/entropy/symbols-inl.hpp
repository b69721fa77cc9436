// The SIMD side of SymbolCoder, compiled once for each Highway target.
#if defined(THB_ENTROPY_SYMBOLS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef THB_ENTROPY_SYMBOLS_INL
#undef THB_ENTROPY_SYMBOLS_INL
#else
#define THB_ENTROPY_SYMBOLS_INL
#endif

#include "base/vectors-inl.hpp"
#include "format/entropy/symbol_coder.hpp"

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

/// The low `count` bits of each word, for counts below 32.
HWY_INLINE WordVector low_bits_of(WordVector words, WordVector count) {
  return hn::AndNot(splat(~0U) << count, words);
}

/// Takes the two words that SymbolCoder::decode wrote for each symbol, and gives twice its
/// magnitude, plus 1 if it is negative. An entry of 0 gives 0.
HWY_INLINE WordVector folded_of(WordVector entry, WordVector bits) {
  const auto state_bits = entry & splat(15U);
  const auto all_bits = hn::ShiftRight<DecodingTable::kAllBitsShift>(entry) & splat(0xffU);
  const auto raw_count = (all_bits - state_bits) & splat(31U);
  const auto leading = hn::ShiftRight<DecodingTable::kLeadingShift>(entry) & splat(7U);
  return (leading << raw_count) + low_bits_of(bits >> state_bits, raw_count);
}

HWY_INLINE hn::Vec<Integers> integers_of(WordVector entry, WordVector bits) {
  const auto folded = hn::BitCast(Integers(), folded_of(entry, bits));
  const auto sign = hn::ShiftRight<31>(hn::ShiftLeft<31>(folded));
  return (hn::ShiftRight<1>(folded) ^ sign) - sign;
}

HWY_INLINE Vector<float> magnitudes_of(WordVector folded) {
  return hn::ConvertTo(Floats(), hn::BitCast(Integers(), hn::ShiftRight<1>(folded)));
}

HWY_INLINE Vector<float> values_of(WordVector folded) {
  return hn::Or(magnitudes_of(folded), hn::BitCast(Floats(), hn::ShiftLeft<31>(folded)));
}

HWY_INLINE Vector<float> values_of(WordVector entry, WordVector bits) {
  return values_of(folded_of(entry, bits));
}

/// The sum of each lane and those before it.
HWY_INLINE WordVector running_sums(WordVector terms) {
#if HWY_TARGET != HWY_SCALAR
  terms = terms + hn::ShiftLeftLanes<1>(Words(), terms);
  terms = terms + hn::ShiftLeftLanes<2>(Words(), terms);
#endif
#if HWY_TARGET == HWY_AVX2
  terms = terms + hn::ConcatLowerLower(Words(), hn::Broadcast<3>(terms), hn::Zero(Words()));
#endif
  return terms;
}

/// In every lane.
HWY_INLINE WordVector last_lane(WordVector words) {
  constexpr auto kLast = static_cast<std::int32_t>(kLanes<float> - 1);
  return hn::TableLookupLanes(words, hn::IndicesFromVec(Words(), splat(kLast)));
}

#if HWY_TARGET == HWY_AVX2
HWY_INLINE hn::Vec<Integers> as_signed(WordVector words) {
  return hn::BitCast(Integers(), words);
}

/// Where the tables of a stream of many lanes start, counted in entries from the first.
class TableFinder {
 public:
  explicit TableFinder(Range used)
      : first_(splat<std::uint32_t>(used.begin)),
        last_(splat<std::uint32_t>(used.end - 1)),
        least_(hn::ShiftLeft<kQuarterShift>(first_ + splat(kLeastQuarter))),
        most_(hn::ShiftLeft<kQuarterShift>(last_ + splat(kLeastQuarter))) {}

  HWY_INLINE WordVector for_contexts(WordVector contexts) const {
    return hn::ShiftLeft<kStateBits>(hn::Min(hn::Max(contexts, first_), last_) - first_);
  }

  /// The same for contexts_for(expected). NaN gives the first table.
  HWY_INLINE WordVector for_sizes(Vector<float> expected) const {
    const auto clamped =
        hn::Min(hn::Max(expected, hn::BitCast(Floats(), least_)), hn::BitCast(Floats(), most_));
    return hn::ShiftLeft<kStateBits>(
        hn::ShiftRight<kQuarterShift>(hn::BitCast(Words(), clamped) - least_));
  }

 private:
  WordVector first_, last_, least_, most_;
};

/// The words that start `places` times sizeof(T) bytes into `table`. Loading them one by one is
/// quicker than the gather instruction on AMD's processors.
template <class T>
HWY_INLINE WordVector look_up(const T* table, WordVector places) {
  std::array<std::uint32_t, kLanes<float>> at;
  store(places, at.data());
  // Without this, compilers extract each lane, which is slower than reading it back.
  asm("" : "+m"(at));
  const auto one = [&](std::size_t lane) HWY_ATTR {
    std::uint32_t word = 0;
    std::memcpy(&word, table + at[lane], sizeof word);
    return splat(word);
  };
  const auto two = [&](std::size_t lane) HWY_ATTR {
    return hn::BitCast(Reals<std::uint64_t>(), hn::OddEven(one(lane + 1), one(lane)));
  };
  const auto four = [&](std::size_t lane) HWY_ATTR {
    return hn::BitCast(Words(), hn::OddEven(two(lane + 2), two(lane)));
  };
  return hn::ConcatUpperLower(Words(), four(4), four(0));
}

/// Reads from a stream of many lanes. For each vector, starts(i) gives those of the tables from
/// symbol i on, and take(i, entry, bits) gets the two words that SymbolCoder::decode would write.
template <class Starts, class Taker>
HWY_INLINE void read_vectors(SymbolCoder::Reader& reader, std::size_t count,
                             const Starts& table_starts, const Taker& take) {
  constexpr std::size_t kAtOnce = kLanes<float>;
  const std::uint32_t* tables = reader.tables[reader.used.begin];
  const std::uint8_t* input = reader.input;
  std::uint32_t* states = reader.states;
  std::uint64_t position = reader.position;
  for (std::size_t i = 0; i < count; i += kAtOnce) {
    const auto entry = look_up(tables, table_starts(i) + load(states + i));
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

    const auto state_bits = low_bits_of(next, entry & splat(15U));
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
