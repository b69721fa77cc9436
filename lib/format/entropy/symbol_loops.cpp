#include "format/entropy/symbol_loops.hpp"

#include "base/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "format/entropy/symbol_loops.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "format/entropy/symbols-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace thb::codec::HWY_NAMESPACE {
namespace {

template <bool kListed>
HWY_INLINE void read_batch(SymbolCoder::Reader& reader, std::uint32_t* HWY_RESTRICT words,
                           std::uint32_t* HWY_RESTRICT bits, const std::uint32_t* places,
                           std::size_t count) {
  const std::uint32_t* const* tables = reader.tables.data();
  const std::uint8_t* HWY_RESTRICT input = reader.input;
  const std::uint32_t* states = reader.states;
  std::uint32_t* later_states = reader.states + reader.lanes;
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
    later_states[i] = (entry >> DecodingTable::kBaseShift) +
                      (next & ((1U << static_cast<std::uint8_t>(entry)) - 1));
  }
  reader.states += count;
  reader.position = position;
}

/// Bits that are written from the last to the first.
struct Backwards {
  std::uint8_t* end;
  std::uint64_t pending = 0;
  std::uint64_t filled = 0;

  HWY_INLINE void put(std::uint64_t bits, std::uint64_t count) {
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
HWY_INLINE std::uint32_t put_symbol(Backwards& out, const Writer& writer, Symbol symbol,
                                    std::uint32_t state) {
  const EncodingTable& table = *writer.tables[(symbol >> kContextShift) % kContexts];
  const std::uint32_t token = symbol % (1 << kContextShift);
  const std::uint32_t rule = table.rule[token];
  const std::uint32_t count = ((state + rule) >> EncodingTable::kCountShift) % 16;
  const std::uint32_t kept = state >> count;
  const std::uint32_t raw_count = rule >> EncodingTable::kRawCountShift;
  std::uint32_t raw = symbol >> kRawShift;
  if (HWY_UNLIKELY(raw_count > kMagnitudeBits))
    raw += leading_bits(token) << (open_bits(token) + 1);
  out.put(state + ((raw - kept) << count), count + raw_count);
  out.flush();
  return table.next[(rule >> EncodingTable::kStartShift) % (2 * kStates) + kept - kStates];
}

#if HWY_TARGET == HWY_AVX2
constexpr std::size_t kAtOnce = kLanes<float>;

/// put_symbol for a vector of symbols, unless one of them is very long.
HWY_INLINE bool put_vector(Backwards& out, const std::uint32_t* tables, WordVector skipped,
                           const Symbol* symbols, std::uint32_t* states) {
  constexpr std::uint32_t kMostRawBits = 18;  // Two symbols then fit beside the pending bits.
  const auto symbol = load(symbols);
  const auto context = hn::ShiftRight<kContextShift>(symbol) & splat(kContexts - 1);
  const auto table = context * splat<std::uint32_t>(sizeof(EncodingTable)) - skipped;
  const auto word_at = [&](WordVector offset) HWY_ATTR {
    return look_up(reinterpret_cast<const std::byte*>(tables), table + offset);
  };
  const auto rule = word_at(hn::ShiftLeft<2>(symbol & splat((1U << kContextShift) - 1)));
  const auto raw_count = hn::ShiftRight<EncodingTable::kRawCountShift>(rule);
  if (!hn::AllFalse(Integers(), as_signed(raw_count) > splat<std::int32_t>(kMostRawBits)))
    return false;

  const auto state = load(states);
  const auto count = hn::ShiftRight<EncodingTable::kCountShift>(state + rule) & splat(15U);
  const auto kept = state >> count;
  const auto start = hn::ShiftRight<EncodingTable::kStartShift>(rule) & splat(2 * kStates - 1);
  constexpr auto kToNext = static_cast<std::uint32_t>(offsetof(EncodingTable, next) - 2 * kStates);
  store(word_at(hn::ShiftLeft<1>(start + kept) + splat(kToNext)) & splat(0xffffU), states);

  const Reals<std::uint64_t> pairs;
  const auto bits =
      hn::BitCast(pairs, state + ((hn::ShiftRight<kRawShift>(symbol) - kept) << count));
  const auto counts = hn::BitCast(pairs, count + raw_count);
  const auto low = splat<std::uint64_t>(0xffffffff);
  std::array<std::uint64_t, kAtOnce / 2> joined, lengths;
  store((hn::ShiftRight<32>(bits) << (counts & low)) | (bits & low), joined.data());
  store(hn::ShiftRight<32>(counts) + (counts & low), lengths.data());
  // Without this, compilers extract each lane, which is slower than reading it back.
  asm("" : "+m"(joined), "+m"(lengths));
  if (HWY_LIKELY(lengths[0] + lengths[1] + lengths[2] + lengths[3] <= 56)) {
    for (std::size_t i = joined.size(); i-- > 0;) out.put(joined[i], lengths[i]);
    out.flush();
    return true;
  }
  for (std::size_t i = joined.size(); i-- > 0;) {
    out.put(joined[i], lengths[i]);
    out.flush();
  }
  return true;
}
#endif

/// Finds how many bits of each number are raw, and the context of the rest.
HWY_INLINE void size_up(const WideBatch& batch) {
  constexpr int kExponentShift = 23;
  constexpr std::int32_t kUnshifted = 127 + kModelledBits;
  for (std::size_t i = 0; i < batch.coded.extent; i += kLanes<float>) {
    const auto size = hn::BitCast(Integers(), hn::Min(load(batch.expected + i), splat(0x1p59F)));
    const auto shift =
        hn::Min(hn::Max(hn::ShiftRight<kExponentShift>(size) - splat(kUnshifted), splat(0)),
                splat<std::int32_t>(RawBits::kMostAtOnce));
    store(hn::BitCast(Words(), shift), batch.shifts + i);
    store(contexts_for(hn::BitCast(Floats(), size - hn::ShiftLeft<kExponentShift>(shift))),
          batch.words + i);
  }
}

}  // namespace

void read_loop(SymbolCoder::Reader& reader, const Selection& batch, std::uint32_t* words,
               std::uint32_t* bits) {
#if HWY_TARGET == HWY_AVX2
  if (batch.places == nullptr && reader.lanes == SymbolCoder::kManyLanes) {
    const TableFinder finder(reader.used);
    return read_vectors(
        reader, batch.count,
        [&](std::size_t i) HWY_ATTR { return finder.for_contexts(load(words + i)); },
        [=](std::size_t i, WordVector entry, WordVector next) HWY_ATTR {
          store(entry, words + i);
          store(next, bits + i);
        });
  }
#endif
  batch.places != nullptr ? read_batch<true>(reader, words, bits, batch.places, batch.count)
                          : read_batch<false>(reader, words, bits, nullptr, batch.count);
}

void write_wide_loop(const WideBatch& shared, RawBits& stream, Symbol* symbols) {
  // Copies cannot alias the bytes that are written, so they stay in registers.
  const WideBatch batch = shared;
  RawBits raw = stream;
  size_up(batch);
  for (std::size_t i = 0; i < batch.coded.count; ++i) {
    const std::size_t place = batch.coded[i];
    batch.highs[place] = split_wide(batch.values[place], batch.shifts[place], raw);
  }
  stream = raw;
  for (std::size_t i = 0; i < batch.coded.extent; i += kLanes<float>) {
    const auto high = hn::ConvertTo(Floats(), hn::BitCast(Integers(), load(batch.highs + i)));
    store(symbols_of(high, load(batch.words + i)), symbols + i);
  }
  for (std::size_t i = 0; i < batch.coded.count && batch.coded.places != nullptr; ++i)
    symbols[i] = symbols[batch.coded.places[i]];
}

void read_wide_loop(SymbolCoder::Reader& reader, RawBits& stream, const WideBatch& shared) {
  const WideBatch batch = shared;
  size_up(batch);
  read_loop(reader, batch.coded, batch.words, batch.highs);
  for (std::size_t i = 0; i < batch.coded.extent; i += kLanes<float>)
    store(hn::BitCast(Words(), integers_of(load(batch.words + i), load(batch.highs + i))),
          batch.highs + i);
  RawBits raw = stream;
  for (std::size_t i = 0; i < batch.coded.count; ++i) {
    const std::size_t place = batch.coded[i];
    batch.values[place] =
        join_wide(static_cast<std::int32_t>(batch.highs[place]), batch.shifts[place], raw);
  }
  stream = raw;
}

std::uint8_t* write_loop(const Writer& shared, std::span<const Symbol> symbols, std::uint8_t* end) {
  const Writer writer = shared;
  Backwards out{end};
  std::array<std::uint32_t, SymbolCoder::kManyLanes> states;
  states.fill(kStates);
  const std::size_t last_lane = writer.lanes - 1;
  for (std::size_t left = symbols.size(); left > 0;) {
#if HWY_TARGET == HWY_AVX2
    if (left % kAtOnce == 0 && writer.side_by_side) {
      const std::uint32_t* tables = writer.tables[writer.first_used]->rule.data();
      const auto skipped = splat<std::uint32_t>(writer.first_used * sizeof(EncodingTable));
      while (left > 0 && put_vector(out, tables, skipped, &symbols[left - kAtOnce],
                                    &states[(left - kAtOnce) & last_lane]))
        left -= kAtOnce;
      if (left == 0) break;
    }
#endif
    do {
      std::uint32_t& state = states[--left & last_lane];
      state = put_symbol(out, writer, symbols[left], state);
    } while (left % SymbolCoder::kFewLanes != 0);
  }
  for (std::size_t lane = writer.lanes; lane-- > 0;) {
    out.put(states[lane] - kStates, kStateBits);
    out.flush();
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

void read_symbols(SymbolCoder::Reader& reader, const Selection& batch, std::uint32_t* words,
                  std::uint32_t* bits) {
  THB_KERNEL(read_loop)(reader, batch, words, bits);
}

std::uint8_t* write_symbols(const Writer& writer, std::span<const Symbol> symbols,
                            std::uint8_t* end) {
  return THB_KERNEL(write_loop)(writer, symbols, end);
}

void write_wide(const WideBatch& batch, RawBits& raw, Symbol* symbols) {
  THB_KERNEL(write_wide_loop)(batch, raw, symbols);
}

void read_wide(SymbolCoder::Reader& reader, RawBits& raw, const WideBatch& batch) {
  THB_KERNEL(read_wide_loop)(reader, raw, batch);
}

}  // namespace thb::codec
#endif
