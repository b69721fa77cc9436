#include "entropy/symbol_loops.hpp"

#include "base/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "entropy/symbol_loops.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace thb::codec::HWY_NAMESPACE {
namespace {

constexpr std::size_t kTurns = SymbolCoder::kLanes;

template <bool kListed>
HWY_INLINE void read_batch(SymbolCoder::Reader& reader, std::uint32_t* HWY_RESTRICT words,
                           std::uint32_t* HWY_RESTRICT bits, const std::uint32_t* places,
                           std::size_t count) {
  const std::uint32_t* const* tables = reader.tables.data();
  const std::uint8_t* HWY_RESTRICT input = reader.input.data();
  std::uint32_t* HWY_RESTRICT states = reader.states.data();
  std::uint64_t position = reader.position;
#pragma GCC unroll 4
  for (std::size_t i = 0; i < count; ++i) {
    const std::size_t place = kListed ? places[i] : i;
    const std::uint32_t entry = tables[words[place]][states[i]];
    std::uint64_t ahead;
    std::memcpy(&ahead, input + position / 8, 8);
    const auto next = static_cast<std::uint32_t>(ahead >> position % 8);
    position += static_cast<std::uint8_t>(entry >> DecodingTable::kAllBitsShift);
    words[place] = entry;
    bits[place] = next;
    states[i + kTurns] = (entry >> DecodingTable::kBaseShift) +
                         (next & ((1U << static_cast<std::uint8_t>(entry)) - 1));
  }
  for (std::size_t i = 0; i < kTurns; ++i) states[i] = states[count + i];
  reader.position = position;
}

/// Bits that are written from the last to the first.
struct Backwards {
  std::uint8_t* end;
  std::uint64_t pending = 0;
  std::uint32_t filled = 0;

  HWY_INLINE void put(std::uint32_t bits, std::uint32_t count) {
    pending = pending << count | bits;
    filled += count;
  }

  HWY_INLINE void flush() {
    // With nothing pending this writes rubbish, which later bytes replace.
    const std::uint64_t word = pending << (-filled % 64);
    std::memcpy(end - 8, &word, 8);
    end -= filled / 8;
    filled %= 8;
  }
};

/// Returns the next state.
HWY_INLINE std::uint32_t put_symbol(Backwards& out, const EncodingTable::Rule* const* rules,
                                    Symbol symbol, std::uint32_t state) {
  const auto& rule = rules[(symbol >> kContextShift) % kContexts][symbol % (1 << kContextShift)];
  const std::uint32_t counts = state + rule.bias;
  const std::uint32_t bits = (counts >> 16) % 32;
  const std::uint32_t kept = state >> bits;
  out.put(state + (((symbol >> kRawShift) + rule.escaped - kept) << bits), bits + (counts >> 24));
  // Four symbols rarely fill the word, so this branch is well predicted.
  if (HWY_UNLIKELY(out.filled > 32)) out.flush();
  return rule.next[kept];
}

}  // namespace

void read_loop(SymbolCoder::Reader& reader, std::uint32_t* words, std::uint32_t* bits,
               const std::uint32_t* places, std::size_t count) {
  places != nullptr ? read_batch<true>(reader, words, bits, places, count)
                    : read_batch<false>(reader, words, bits, places, count);
}

std::uint8_t* write_loop(std::span<const Symbol> symbols, const EncodingTable::Rule* const* rules,
                         std::uint8_t* end) {
  Backwards out{end};
  std::array<std::uint32_t, kTurns> states;
  states.fill(kStates);
  std::size_t i = symbols.size();
  for (; i % 4 != 0; --i)
    states[(i - 1) % kTurns] = put_symbol(out, rules, symbols[i - 1], states[(i - 1) % kTurns]);
  for (; i > 0; i -= 4) {
    const Symbol* four = &symbols[i - 4];
    std::uint32_t* state = &states[(i - 4) % kTurns];
    out.flush();
    state[3] = put_symbol(out, rules, four[3], state[3]);
    state[2] = put_symbol(out, rules, four[2], state[2]);
    out.flush();
    state[1] = put_symbol(out, rules, four[1], state[1]);
    state[0] = put_symbol(out, rules, four[0], state[0]);
  }
  for (std::size_t k = kTurns; k > 0; --k) {
    out.flush();
    out.put(states[k - 1] - kStates, kStateBits);
  }
  const std::uint32_t marker = 8 - out.filled % 8;
  out.put(1U << (marker - 1), marker);
  out.flush();
  return out.end;
}

}  // namespace thb::codec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::codec {

HWY_EXPORT(read_loop);
HWY_EXPORT(write_loop);

void read_symbols(SymbolCoder::Reader& reader, std::uint32_t* words, std::uint32_t* bits,
                  const std::uint32_t* places, std::size_t count) {
  HWY_DYNAMIC_DISPATCH(read_loop)(reader, words, bits, places, count);
}

std::uint8_t* write_symbols(std::span<const Symbol> symbols,
                            const EncodingTable::Rule* const* rules, std::uint8_t* end) {
  return HWY_DYNAMIC_DISPATCH(write_loop)(symbols, rules, end);
}

}  // namespace thb::codec
#endif
