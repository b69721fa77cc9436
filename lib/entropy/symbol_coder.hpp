// One stream of whole numbers, each coded with the table of its context: the fast coder.
//
// Like BitCoder it serves both directions. An encoder collects its symbols, and chooses the tables
// when it has them all. symbols-inl.hpp codes whole batches with SIMD.
#pragma once

#include "base/grid.hpp"
#include "entropy/integer_model.hpp"
#include "entropy/table_set.hpp"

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

class SymbolCoder {
 public:
  /// Symbol i uses state i mod kLanes, so that many table look-ups are under way at once.
  static constexpr std::size_t kLanes = 8;
  /// An encoder may write this many symbols past those that it asked room for.
  static constexpr std::size_t kOverrun = 16;

  /// An encoder.
  SymbolCoder() = default;

  /// A decoder, which keeps a copy of the stream.
  explicit SymbolCoder(ByteSpan stream);

  /// The same for a stream that does not describe its tables. They must outlive it.
  SymbolCoder(std::span<const DecodingTable> tables, ByteSpan stream);

  bool decoding() const { return decoding_; }

  std::int32_t code(std::int32_t value, std::uint32_t context);

  /// Any number. Low bits that are too fine for the `expected` magnitude are stored raw.
  std::int64_t code_wide(std::int64_t value, double expected);

  /// The low `count` bits of `value`, up to 56, at one bit each.
  std::uint64_t code_raw(std::uint64_t value, int count);

  /// An encoder's room for `count` symbols, which count once they are added.
  Symbol* room(std::size_t count) {
    if (size_ + count + kOverrun > symbols_.extent[0]) grow(count);
    return symbols_.data + size_;
  }
  void add(std::size_t count) { size_ += count; }

  /// A decoder's batch. Each context in `words` is replaced by the symbol's entry, and `bits` gets
  /// the stream's bits from the symbol's start.
  void decode(std::uint32_t* words, std::uint32_t* bits, std::size_t count);
  /// The same for the listed places.
  void decode(std::uint32_t* words, std::uint32_t* bits, std::span<const std::uint32_t> places);

  /// What finish would give, without coding anything.
  double bits() const;

  /// The encoder's stream. It is empty if there were no symbols.
  Bytes finish();

  /// For the decoder's inner loop.
  struct Reader {
    std::array<const std::uint32_t*, kContexts> tables = {};
    Bytes input;                        ///< The stream, and zeros after it.
    std::uint64_t position = 0;         ///< In bits.
    std::vector<std::uint32_t> states;  ///< The next kLanes to use, then room for a batch.
  };

 private:
  void start_reading(ByteSpan stream, std::size_t skipped);
  void grow(std::size_t count);
  void prepare(std::size_t count);
  TableSet choose_tables() const;

  bool decoding_ = false;
  std::size_t size_ = 0;  // Symbols collected, or bytes in the stream.
  Buffer<Symbol> symbols_;
  Reader reader_;
  std::vector<DecodingTable> own_tables_;
  std::size_t turn_ = 0;  // How many of the decoder's states `code` has used.
  PlainBits raw_;         // It runs backwards from the stream's end.
  Bytes reversed_;
};

}  // namespace thb::codec
