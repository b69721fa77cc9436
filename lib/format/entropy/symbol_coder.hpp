// One stream of whole numbers, each coded with the table of its context: the fast coder.
//
// Like BitCoder it serves both directions. An encoder collects its symbols, and is given the tables
// when it has them all. symbols-inl.hpp codes whole batches with SIMD.
#pragma once

#include <cstring>

#include "base/grid.hpp"
#include "format/entropy/integer_model.hpp"
#include "format/entropy/raw_bits.hpp"
#include "format/entropy/table_set.hpp"

namespace thb::codec {

/// From the lowest bit: the token, the context, then the raw bits.
using Symbol = std::uint32_t;
inline constexpr int kContextShift = 7;
inline constexpr int kRawShift = 13;

/// Magnitudes must stay below this, except in code_wide.
inline constexpr float kMaxTableValue = (1 << kMagnitudeBits) - 1;

/// Contexts for the expected magnitudes in this range are a quarter of a doubling apart.
inline constexpr float kLeastExpected = 0x1p-6F;
inline constexpr float kMostExpected = 0x1.cp9F;
inline constexpr int kQuarterShift = 21;  ///< Leaves a float's exponent and two more bits.
inline constexpr std::uint32_t kLeastQuarter =
    std::bit_cast<std::uint32_t>(kLeastExpected) >> kQuarterShift;

/// Safe for NaN.
inline std::uint32_t context_for(float expected) {
  const float clamped = std::min(std::max(kLeastExpected, expected), kMostExpected);
  return (std::bit_cast<std::uint32_t>(clamped) >> kQuarterShift) - kLeastQuarter;
}

/// Which entries of a batch's arrays are coded. The arrays have room for whole vectors, and the
/// other entries may get any value.
struct Selection {
  std::size_t extent = 0;  ///< Of the arrays.
  std::size_t count = extent;
  const std::uint32_t* places = nullptr;  ///< Null if every entry is coded.

  std::size_t operator[](std::size_t i) const { return places != nullptr ? places[i] : i; }
};

class SymbolCoder {
 public:
  /// Symbol i uses state i mod the stream's lanes, so that many table look-ups are under way at
  /// once. Each lane costs a state's bits, so only long streams have enough of them for SIMD.
  static constexpr std::size_t kFewLanes = 8;
  static constexpr std::size_t kManyLanes = 32;
  /// An encoder may write this many symbols past those that it asked room for.
  static constexpr std::size_t kOverrun = 16;

  /// An encoder.
  SymbolCoder() = default;

  /// A decoder, which keeps a copy of the stream.
  explicit SymbolCoder(ByteSpan stream);

  /// The same for a stream that does not describe its tables. They must outlive it.
  SymbolCoder(std::span<const DecodingTable> tables, ByteSpan stream);

  bool decoding() const { return decoding_; }

  std::int32_t code(std::int32_t value, std::uint32_t context) {
    if (decoding_) return read(context);
    write(value, context);
    return value;
  }

  /// Any number. Low bits that are too fine for the `expected` magnitude are stored raw.
  std::int64_t code_wide(std::int64_t value, double expected);

  /// The same for a batch, in place.
  void code_wide(const Selection& batch, std::int64_t* values, const float* expected);

  /// The low `counts` bits of each value, up to 56, at one bit each and in place.
  void code_raw(const Selection& batch, std::uint64_t* values, const std::uint64_t* counts);

  /// An encoder's room for `count` symbols, which count once they are added.
  Symbol* room(std::size_t count) {
    if (size_ + count + kOverrun > symbols_.extent[0]) grow(count);
    return symbols_.data + size_;
  }
  void add(std::size_t count) { size_ += count; }

  /// A decoder's batch. Each context in `words` is replaced by the symbol's entry, and `bits` gets
  /// the stream's bits from the symbol's start.
  void decode(const Selection& batch, std::uint32_t* words, std::uint32_t* bits);

  /// What an encoder has collected.
  std::span<const Symbol> symbols() const { return {symbols_.data, size_}; }
  std::size_t raw_bytes() const { return raw_.bytes(); }

  /// The encoder's stream, of at least one symbol.
  Bytes finish(TableSet tables, bool many_lanes);

  /// For the decoder's inner loop.
  struct Reader {
    std::array<const std::uint32_t*, kContexts> tables = {};
    const std::uint8_t* input = nullptr;
    std::uint64_t position = 0;  ///< In bits.

    std::size_t lanes = kFewLanes;
    Range used;  ///< With many lanes, these contexts have their tables side by side.
    std::uint32_t* states = nullptr;  ///< Those of the next `lanes` symbols, then room for a batch.

    std::uint32_t next_bits() const {
      std::uint64_t ahead = 0;
      std::memcpy(&ahead, input + position / 8, sizeof ahead);
      return static_cast<std::uint32_t>(ahead >> position % 8);
    }
  };

  /// The decoder's, from which it is now safe to read that many symbols.
  Reader& reader_for(std::size_t count) {
    const std::size_t room = count + kOverrun;
    const auto left = static_cast<std::size_t>(states_.data() + states_.size() - reader_.states);
    if (reader_.position > 8 * size_ || reader_.lanes + room > left ||
        kLongestSymbol * room > padding_) [[unlikely]]
      make_room(count);
    return reader_;
  }

 private:
  static constexpr std::size_t kLongestSymbol = 4;  // In bytes.

  static std::uint32_t low_bits(std::uint32_t word, std::uint32_t count) {
    return word & ((1U << count) - 1);
  }

  void write(std::int32_t value, std::uint32_t context) {
    const auto magnitude = static_cast<std::uint32_t>(std::abs(value));
    const std::uint32_t token = token_of(magnitude);
    const std::uint32_t raw = low_bits(magnitude, open_bits(token)) << 1 | (value < 0 ? 1 : 0);
    *room(1) = token | context << kContextShift | raw << kRawShift;
    add(1);
  }

  [[gnu::always_inline]] std::int32_t read(std::uint32_t context) {
    reader_for(1);
    const std::uint32_t entry = reader_.tables[context][*reader_.states];
    std::uint32_t& state = reader_.states++ [reader_.lanes];
    const std::uint32_t bits = reader_.next_bits();
    const std::uint32_t state_bits = entry & 0xff;
    const std::uint32_t all_bits = entry >> DecodingTable::kAllBitsShift & 0xff;
    reader_.position += all_bits;
    state = (entry >> DecodingTable::kBaseShift) + low_bits(bits, state_bits);
    const std::uint32_t raw_count = all_bits - state_bits;
    const std::uint32_t folded = ((entry >> DecodingTable::kLeadingShift & 7) << raw_count) +
                                 low_bits(bits >> state_bits, raw_count);
    return static_cast<std::int32_t>((folded >> 1 ^ -(folded & 1)) + (folded & 1));
  }

  void start_reading(ByteSpan stream, std::size_t skipped);
  void grow(std::size_t count);
  void make_room(std::size_t count);
  /// Makes it safe to code the raw bits of that many wide numbers.
  void prepare_raw(std::size_t count);
  void pad_input(std::size_t padding, ByteSpan stream);

  bool decoding_ = false;
  std::size_t size_ = 0;  // Symbols collected, or bytes in the stream.
  Buffer<Symbol> symbols_;
  Reader reader_;
  std::vector<std::uint32_t> states_;
  std::vector<DecodingTable> own_tables_;
  RawBits raw_;
  Buffer<std::uint8_t> bytes_;  // An encoder's raw bits, or a decoder's stream between zeros.
  std::size_t padding_ = 0;     // Those zeros on each side.
  std::vector<std::uint32_t> scratch_;
};

}  // namespace thb::codec
