// Table-driven asymmetric numeral systems (Duda, 2013): the fast coder of quantised values.
//
// A value is a token, which is coded with the table of its context, and some raw bits. Contexts
// never depend on values of the same batch, so models compute them with SIMD.
#pragma once

#include <array>

#include "base/bytes.hpp"

namespace thb::codec::v1 {

inline constexpr int kStateBits = 10;
inline constexpr int kTokenBits = 7;
inline constexpr int kContextBits = 5;
inline constexpr int kRawShift = kTokenBits + kContextBits;
inline constexpr std::uint32_t kTokens = 80;

/// Magnitudes must stay below this.
inline constexpr float kMaxTableValue = 0x1p21F;

/// From the lowest bit: the token, the context, then the raw bits, of which the sign is first.
using Symbol = std::uint32_t;

/// Tokens below 8 are the magnitude. Above that, four tokens share each power of two.
inline int raw_bits(std::uint32_t token) {
  return token == 0 ? 0 : token < 8 ? 1 : static_cast<int>(token / 4);
}

/// How often each pair of context and token occurs.
struct SymbolCounts {
  std::vector<std::uint64_t> count = std::vector<std::uint64_t>(1 << kRawShift);

  void add(std::span<const Symbol> symbols);
  void add(const SymbolCounts& other);

  /// The size that these symbols would take, without the tables.
  double bits() const;
};

class AnsTables {
 public:
  /// For an encoder, which must store the `description`.
  AnsTables(const SymbolCounts& counts, Bytes& description);

  /// For a decoder.
  explicit AnsTables(ByteSpan description);

  /// By context and token.
  struct Rule {
    std::uint32_t bias =
        0;  ///< Byte 2 of state + bias counts the state's bits to write, byte 3 the raw bits.
    std::int32_t offset = 0;  ///< Into the next states.
  };

  Bytes encode(std::span<const Symbol> symbols) const;

  /// By context, then state. From the lowest bit: a byte that counts the state's bits to read, a
  /// byte that adds the raw bits, 4 bits with the magnitude's leading ones, and the next state's
  /// base.
  const std::uint32_t* entries() const { return entries_.data(); }

 private:
  using Levels = std::array<std::array<std::uint8_t, kTokens>, 1 << kContextBits>;
  void build(const Levels& levels, bool decoding);

  std::vector<std::uint32_t> entries_;
  std::vector<Rule> rules_;
  std::vector<std::uint16_t> next_state_;
};

/// One stream: an encoder collects symbols until the tables are known, and a decoder reads them.
struct SymbolCoder {
  /// Symbol i uses state i mod kStates, so that many table look-ups are under way at once.
  static constexpr std::size_t kStates = 8;

  SymbolCoder() = default;
  SymbolCoder(const AnsTables& tables, ByteSpan stream);

  bool decoding() const { return entries != nullptr; }

  /// Makes it safe to code `count` more symbols.
  void prepare(std::size_t count);

  std::span<const Symbol> collected() const { return {symbols.get(), size}; }

  std::unique_ptr<Symbol[]> symbols;
  std::size_t size = 0;  ///< Symbols collected, or bytes in the stream.
  std::size_t capacity = 0;

  const std::uint32_t* entries = nullptr;
  Bytes input;                        ///< The stream, and zeros after it.
  std::uint64_t position = 0;         ///< In bits.
  std::vector<std::uint32_t> states;  ///< The next kStates to use, then room for a batch.
};

}  // namespace thb::codec::v1
