// The SIMD side of codec/v1/ans.hpp, compiled once for each Highway target.
#if defined(THB_CODEC_ANS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef THB_CODEC_ANS_INL
#undef THB_CODEC_ANS_INL
#else
#define THB_CODEC_ANS_INL
#endif

#include <hwy/highway.h>

#include "codec/v1/ans.hpp"

HWY_BEFORE_NAMESPACE();
namespace thb::codec::v1::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::CappedTag<float, 8>;
using Words = hn::Rebind<std::uint32_t, Floats>;
using Integers = hn::Rebind<std::int32_t, Floats>;
using FloatVector = hn::Vec<Floats>;
using WordVector = hn::Vec<Words>;
inline constexpr std::size_t kLanes = hn::MaxLanes(Floats());

HWY_INLINE FloatVector load(const float* at) {
  return hn::LoadU(Floats(), at);
}

HWY_INLINE FloatVector splat(float value) {
  return hn::Set(Floats(), value);
}

HWY_INLINE WordVector word(std::uint32_t value) {
  return hn::Set(Words(), value);
}

/// Two contexts for each doubling of the expected magnitude, from 1/32 up.
HWY_INLINE WordVector context_of(FloatVector expected) {
  const auto clamped = hn::Min(hn::Max(expected, splat(0x1p-5F)), splat(0x1.8p10F));
  return (hn::ShiftRight<22>(hn::BitCast(Words(), clamped)) - word(2 * (127 - 5))) & word(31);
}

/// `value` holds whole numbers.
HWY_INLINE WordVector symbol_of(FloatVector value, WordVector context) {
  const auto size = hn::Abs(value);
  const auto magnitude = hn::BitCast(Words(), hn::ConvertTo(Integers(), size));
  // A float's exponent and first two bits of mantissa are the token, but for an offset.
  const auto bits = hn::BitCast(Words(), hn::Max(size, splat(4)));
  const auto extra = hn::ShiftRight<23>(bits) - word(129);
  const auto leading = magnitude >> extra;
  const auto sign = hn::VecFromMask(Floats(), value < splat(0));
  const auto raw = hn::ShiftLeft<1>(magnitude - (leading << extra)) |
                   hn::ShiftRight<31>(hn::BitCast(Words(), sign));
  return (hn::ShiftLeft<2>(extra) + leading) | hn::ShiftLeft<kTokenBits>(context) |
         hn::ShiftLeft<kRawShift>(raw);
}

/// What decode_symbols expects in a word.
HWY_INLINE WordVector table_of(WordVector context) {
  return hn::ShiftLeft<kStateBits>(context);
}

/// Takes the two words that decode_symbols wrote for each symbol. An entry of 0 gives 0.
HWY_INLINE FloatVector value_of(WordVector entry, WordVector bits) {
  const auto state_bits = entry & word(31);
  const auto raw_count =
      hn::BitCast(Integers(), (hn::ShiftRight<8>(entry) & word(31)) - state_bits);
  const auto extra = hn::BitCast(Words(), hn::Max(raw_count, hn::Set(Integers(), 1))) - word(1);
  const auto raw = bits >> state_bits;
  const auto low = hn::ShiftRight<1>(raw) & ((word(1) << extra) - word(1));
  const auto magnitude =
      hn::BitCast(Integers(), ((hn::ShiftRight<16>(entry) & word(7)) << extra) + low);
  const auto sign = hn::ShiftRight<31>(hn::BitCast(Integers(), hn::ShiftLeft<31>(raw)));
  return hn::ConvertTo(Floats(), (magnitude ^ sign) - sign);
}

/// For i = at(0), at(1) and so on: replaces the table in words[i] by the symbol's entry, and puts
/// its bits of the stream in bits[i]. The rest of the work is left to value_of, which is
/// vectorised.
template <class Index>
HWY_INLINE void decode_symbols(SymbolCoder& coder, std::uint32_t* HWY_RESTRICT words,
                               std::uint32_t* HWY_RESTRICT bits, std::size_t count, Index at) {
  constexpr std::size_t kStates = SymbolCoder::kStates;
  if (coder.position / 8 + 4 * count + 8 > coder.input.size() ||
      count + kStates > coder.states.size()) {
    coder.prepare(count);
  }
  const std::uint32_t* HWY_RESTRICT entries = coder.entries;
  const std::uint8_t* HWY_RESTRICT input = coder.input.data();
  std::uint64_t position = coder.position;
  std::uint32_t* HWY_RESTRICT states = coder.states.data();
#pragma GCC unroll 4
  for (std::size_t i = 0; i < count; ++i) {
    const std::size_t slot = at(i);
    const std::uint32_t entry = entries[words[slot] + states[i]];
    std::uint64_t ahead;
    std::memcpy(&ahead, input + position / 8, 8);
    const auto next = static_cast<std::uint32_t>(ahead >> position % 8);
    position += static_cast<std::uint8_t>(entry >> 8);
    words[slot] = entry;
    bits[slot] = next;
    states[i + kStates] = (entry >> 20) + (next & ((1U << static_cast<std::uint8_t>(entry)) - 1));
  }
  for (std::size_t i = 0; i < kStates; ++i) states[i] = states[count + i];
  coder.position = position;
}

template <class Index>
HWY_INLINE void collect_symbols(SymbolCoder& coder, const Symbol* HWY_RESTRICT symbols,
                                std::size_t count, Index at) {
  if (coder.size + count > coder.capacity) coder.prepare(count);
  Symbol* HWY_RESTRICT out = coder.symbols.get() + coder.size;
  for (std::size_t i = 0; i < count; ++i) out[i] = symbols[at(i)];
  coder.size += count;
}

}  // namespace thb::codec::v1::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
