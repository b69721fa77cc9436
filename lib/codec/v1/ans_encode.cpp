// The encoder's inner loop. It is scalar, but each Highway target brings faster shifts.
#include "base/simd.hpp"
#include "codec/v1/ans.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codec/v1/ans_encode.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace thb::codec::v1::HWY_NAMESPACE {

/// Codes the symbols last to first and fills the bytes before `end`, so that a decoder reads
/// forwards. Returns the first byte.
std::uint8_t* encode_backwards(std::span<const Symbol> symbols,
                               const AnsTables::Rule* HWY_RESTRICT rules,
                               const std::uint16_t* HWY_RESTRICT next_state, std::uint8_t* end) {
  constexpr std::uint32_t kFirstState = 1 << kStateBits;
  std::uint64_t pending = 0;
  std::uint32_t filled = 0;
  const auto flush = [&]() HWY_ATTR {
    // With nothing pending this writes rubbish, which later bytes replace.
    const std::uint64_t word = pending << (-filled % 64);
    std::memcpy(end - 8, &word, 8);
    end -= filled / 8;
    filled %= 8;
  };
  const auto put = [&](Symbol symbol, std::uint32_t state) HWY_ATTR {
    const AnsTables::Rule& rule = rules[symbol % (1 << kRawShift)];
    const std::uint32_t counts = state + rule.bias;
    const std::uint32_t bits = (counts >> 16) % 32;
    const std::uint32_t kept = state >> bits;
    const std::uint32_t total = bits + (counts >> 24);
    pending = pending << total | (state + (((symbol >> kRawShift) - kept) << bits));
    filled += total;
    return next_state[kept + static_cast<std::uint32_t>(rule.offset)];
  };

  constexpr std::size_t kStates = SymbolCoder::kStates;
  std::array<std::uint32_t, kStates> states;
  states.fill(kFirstState);
  std::size_t i = symbols.size();
  for (; i % 4 != 0; --i) {
    states[(i - 1) % kStates] = put(symbols[i - 1], states[(i - 1) % kStates]);
    flush();
  }
  const auto put_four = [&](const Symbol* four, std::uint32_t* state) HWY_ATTR {
    // Four symbols rarely fill the word, so these branches are well predicted.
    constexpr std::uint32_t kRoom = 63 - 31;
    state[3] = put(four[3], state[3]);
    if (HWY_UNLIKELY(filled > kRoom)) flush();
    state[2] = put(four[2], state[2]);
    if (HWY_UNLIKELY(filled > kRoom)) flush();
    state[1] = put(four[1], state[1]);
    if (HWY_UNLIKELY(filled > kRoom)) flush();
    state[0] = put(four[0], state[0]);
    flush();
  };
  for (; i > 0; i -= 4) put_four(&symbols[i - 4], &states[(i - 4) % kStates]);
  for (std::size_t k = kStates; k > 0; --k) {
    pending = pending << kStateBits | (states[k - 1] - kFirstState);
    filled += kStateBits;
    flush();
  }
  // A 1 marks where the stream starts in its first byte.
  const std::uint32_t marker = 8 - filled % 8;
  pending = (pending << 1 | 1) << (marker - 1);
  filled += marker;
  flush();
  return end;
}

}  // namespace thb::codec::v1::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::codec::v1 {

HWY_EXPORT(encode_backwards);

Bytes AnsTables::encode(std::span<const Symbol> symbols) const {
  if (symbols.empty()) return {};
  const std::size_t room = 4 * symbols.size() + 32;
  const auto scratch = std::make_unique_for_overwrite<std::uint8_t[]>(room);
  std::uint8_t* end = scratch.get() + room;
  return {HWY_DYNAMIC_DISPATCH(encode_backwards)(symbols, rules_.data(), next_state_.data(), end),
          end};
}

}  // namespace thb::codec::v1
#endif
