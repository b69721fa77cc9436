// The inner loops of SymbolCoder. Even the scalar ones gain from a Highway target's faster shifts.
#pragma once

#include "format/entropy/symbol_coder.hpp"

namespace thb::codec {

/// See SymbolCoder::decode.
void read_symbols(SymbolCoder::Reader& reader, const Selection& batch, std::uint32_t* words,
                  std::uint32_t* bits);

struct Writer {
  std::array<const EncodingTable*, kContexts> tables = {};
  std::size_t lanes = SymbolCoder::kFewLanes;
  bool side_by_side = false;  ///< The tables lie so, from that of the first used context on.
  std::size_t first_used = 0;
};

/// Codes the symbols last to first and fills the bytes before `end`, so that a decoder reads
/// forwards. Returns the first byte.
std::uint8_t* write_symbols(const Writer& writer, std::span<const Symbol> symbols,
                            std::uint8_t* end);

/// The part of a wide number that is modelled is expected to be from 2^kModelledBits to twice that.
inline constexpr int kModelledBits = 4;
/// In place of that part, it says that the number is stored whole.
inline constexpr auto kTooLarge = static_cast<std::int32_t>(kMaxTableValue);

/// Writes the low `shift` bits of a wide number, and returns the part to model.
inline std::int32_t split_wide(std::int64_t value, std::uint64_t shift, RawBits& raw) {
  const std::uint64_t centred = static_cast<std::uint64_t>(value) + (1ULL << shift >> 1);
  const std::int64_t high = static_cast<std::int64_t>(centred) >> shift;
  if (high <= -kTooLarge || high >= kTooLarge) [[unlikely]] {
    raw.write(value, 32);
    raw.write(value >> 32, 32);
    return kTooLarge;
  }
  raw.write(centred, shift);
  return static_cast<std::int32_t>(high);
}

inline std::int64_t join_wide(std::int32_t high, std::uint64_t shift, RawBits& raw) {
  if (high == kTooLarge) [[unlikely]] {
    const std::uint64_t low = raw.read(32);
    return static_cast<std::int64_t>(low | raw.read(32) << 32);
  }
  return static_cast<std::int64_t>((static_cast<std::uint64_t>(high) << shift) + raw.read(shift) -
                                   (1ULL << shift >> 1));
}

/// The arguments of SymbolCoder::code_wide, and three arrays of scratch.
struct WideBatch {
  Selection coded;
  std::int64_t* values;
  const float* expected;
  std::uint32_t* shifts;
  std::uint32_t* words;
  std::uint32_t* highs;
};

void write_wide(const WideBatch& batch, RawBits& raw, Symbol* symbols);
void read_wide(SymbolCoder::Reader& reader, RawBits& raw, const WideBatch& batch);

}  // namespace thb::codec
