// The SIMD side of codec/ans.hpp, compiled once for each Highway target.
#if defined(THB_CODEC_ANS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef THB_CODEC_ANS_INL
#undef THB_CODEC_ANS_INL
#else
#define THB_CODEC_ANS_INL
#endif

#include <hwy/highway.h>

#include "codec/ans.hpp"

HWY_BEFORE_NAMESPACE();
namespace thb::codec::HWY_NAMESPACE {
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

/// Takes what decode_symbols wrote: the token, and from bit 8 the raw bits with others above them.
HWY_INLINE FloatVector value_of(WordVector decoded) {
  const auto token = decoded & word((1 << kTokenBits) - 1);
  const auto quarter = hn::BitCast(Integers(), hn::ShiftRight<2>(token));
  const auto extra = hn::BitCast(Words(), hn::Max(quarter, hn::Set(Integers(), 1))) - word(1);
  const auto low = hn::ShiftRight<9>(decoded) & ((word(1) << extra) - word(1));
  const auto magnitude =
      hn::BitCast(Integers(), ((token - hn::ShiftLeft<2>(extra)) << extra) + low);
  const auto sign = hn::ShiftRight<31>(hn::BitCast(Integers(), hn::ShiftLeft<23>(decoded)));
  return hn::ConvertTo(Floats(), (magnitude ^ sign) - sign);
}

/// Replaces the contexts at words[at(0)], words[at(1)] and so on by decoded symbols.
template <class Index>
HWY_INLINE void decode_symbols(SymbolCoder& coder, std::uint32_t* HWY_RESTRICT words,
                               std::size_t count, Index at) {
  coder.prepare(count);
  const std::uint32_t* HWY_RESTRICT entries = coder.entries;
  const std::uint8_t* HWY_RESTRICT input = coder.input.data();
  std::uint64_t position = coder.position;
  const auto step = [&](std::size_t i, std::uint32_t state) HWY_ATTR {
    std::uint32_t& slot = words[at(i)];
    const std::uint32_t entry = entries[(slot << kStateBits) + state];
    std::uint64_t bits;
    std::memcpy(&bits, input + position / 8, 8);
    bits >>= position % 8;
    position += entry >> 15 & 31;
    const std::uint64_t rest = bits >> (entry & 63);
    slot = static_cast<std::uint32_t>(rest << 8) | static_cast<std::uint8_t>(entry >> 8);
    return static_cast<std::uint32_t>((entry >> 20) + (bits - (rest << (entry & 63))));
  };
  std::uint32_t s0 = coder.states[0];
  std::uint32_t s1 = coder.states[1];
  std::uint32_t s2 = coder.states[2];
  std::uint32_t s3 = coder.states[3];
  std::size_t i = 0;
  for (; i + 4 <= count; i += 4) {
    s0 = step(i, s0);
    s1 = step(i + 1, s1);
    s2 = step(i + 2, s2);
    s3 = step(i + 3, s3);
  }
  for (; i < count; ++i) {
    const std::uint32_t next = step(i, s0);
    s0 = s1;
    s1 = s2;
    s2 = s3;
    s3 = next;
  }
  coder.states = {s0, s1, s2, s3};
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

}  // namespace thb::codec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
