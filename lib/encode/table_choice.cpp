#include "encode/table_choice.hpp"

#include <cmath>
#include <numeric>

namespace thb::codec {
namespace {

/// How often each token occurs in one context. A power of two lets a symbol's low bits index all.
using TokenCounts = std::array<std::uint32_t, std::bit_ceil(kTokens)>;

/// The length of PlainBits::code_signed.
int signed_bits(int value) {
  return 2 * static_cast<int>(std::bit_width(2U * std::abs(value) + (value < 0 ? 0 : 1))) - 1;
}

int description_bits(BuiltIn table, BuiltIn expected) {
  if (table == expected) return 1;
  return 3 + signed_bits(table.width - expected.width) +
         (table.shape == expected.shape ? 0 : kShapeBits);
}

/// The bits that each token takes, without its raw bits, plus those that an escape adds.
struct Costs : std::array<float, kTokens> {
  explicit Costs(const Shares& shares) : array() {
    const auto length = [&](std::uint32_t token) {
      return kStateBits - std::log2(std::max(static_cast<float>(shares[token]), 1.0F));
    };
    const float escape = length(kEscape) + static_cast<float>(raw_bits(kEscape));
    for (std::uint32_t token = 0; token < kTokens; ++token)
      (*this)[token] =
          shares[token] > 0 ? length(token) : escape - static_cast<float>(raw_bits(token));
  }
};

/// One more than the last token that occurs, rounded up to a multiple of 4.
std::uint32_t length_of(const TokenCounts& counts) {
  const auto none = [&](std::uint32_t end, std::uint32_t count) {
    return std::reduce(&counts[end - count], &counts[end], 0U, std::bit_or()) == 0;
  };
  std::uint32_t length = kTokens;
  while (length > 0 && none(length, 16)) length -= 16;
  while (length > 0 && none(length, 4)) length -= 4;
  return length;
}

/// The tokens of one context.
class Tally {
 public:
  explicit Tally(const TokenCounts& counts) : length_(length_of(counts)) {
    for (std::uint32_t token = 0; token < length_; ++token) {
      counts_[token] = static_cast<float>(counts[token]);
      total_ += counts_[token];
      raw_ += counts_[token] * static_cast<float>(raw_bits(token));
    }
  }

  float total() const { return total_; }

  float bits(const Costs& costs) const {
    std::array<float, 4> sums = {};
    for (std::uint32_t token = 0; token < length_; token += 4) {
      for (std::uint32_t l = 0; l < 4; ++l) sums[l] += counts_[token + l] * costs[token + l];
    }
    return raw_ + (sums[0] + sums[2]) + (sums[1] + sums[3]);
  }

  /// Levels that are as fine as these counts warrant.
  Levels levels() const {
    const float top = std::clamp(0.6F * std::sqrt(total_), 32.0F, 64.0F);
    Levels levels{};
    for (std::uint32_t token = 0; token < length_; ++token) {
      if (counts_[token] == 0) continue;
      levels[token] = std::max(1L, std::lround(top * std::sqrt(counts_[token] / total_)));
    }
    return levels;
  }

 private:
  std::array<float, kTokens> counts_{};
  std::uint32_t length_;
  float total_ = 0;
  float raw_ = 0;
};

struct Priced {
  TableSet::Table table;
  float bits = INFINITY;
};

/// Walks from `start` along the widths for as long as that saves bits.
Priced best_width(const Tally& tally, BuiltIn start, BuiltIn expected) {
  Priced best{{start, {}}, tally.bits(start.kept<Costs>())};
  for (const int change : {1, -1}) {
    for (BuiltIn table = best.table.built_in;;) {
      table.width += change;
      if (table.width < 0 || table.width >= BuiltIn::kWidths) break;
      const float bits = tally.bits(table.kept<Costs>());
      if (bits > best.bits) break;
      best = {{table, {}}, bits};
    }
  }
  best.bits += static_cast<float>(description_bits(best.table.built_in, expected));
  return best;
}

Priced own_table(const Tally& tally, BuiltIn expected) {
  // A decoder takes as long to build a table as to read a thousand symbols.
  constexpr float kTrouble = 100;
  Priced own{{expected, tally.levels()}};
  PlainBits description;
  code_levels(description, *own.table.own);
  own.bits = tally.bits(Costs(own.table.own_shares())) + kTrouble +
             8 * static_cast<float>(description.size());
  return own;
}

Priced choose_table(const Tally& tally, BuiltIn expected) {
  // With few symbols, naming another shape costs more than it saves.
  constexpr float kFewForShapes = 100;
  constexpr float kFewForOwn = 1500;
  Priced best{{expected, {}}, 1 + tally.bits(expected.kept<Costs>())};
  if (tally.total() == 0) return best;
  const auto consider = [&](const Priced& other) {
    if (other.bits < best.bits) best = other;
  };
  const Priced same_shape = best_width(tally, expected, expected);
  consider(same_shape);
  for (int shape = 0; shape < BuiltIn::kShapes && tally.total() > kFewForShapes; ++shape) {
    // Shapes change gradually from one context to the next.
    const int reach = tally.total() > kFewForOwn ? BuiltIn::kShapes : 2;
    if (shape != expected.shape && std::abs(shape - expected.shape) <= reach)
      consider(best_width(tally, {shape, same_shape.table.built_in.width}, expected));
  }
  if (tally.total() > kFewForOwn) consider(own_table(tally, expected));
  return best;
}

std::vector<TokenCounts> count_tokens(std::span<const Symbol> symbols) {
  static_assert(std::tuple_size_v<TokenCounts> == 1 << kContextShift);
  // Neighbours are often the same symbol, and one counter would make them wait for each other.
  constexpr std::size_t kManySymbols = 1 << 15;
  const std::size_t sets = symbols.size() >= kManySymbols ? 2 : 1;
  std::vector<TokenCounts> counts(sets * kContexts);
  const auto count = [](std::byte* set, Symbol symbol) {
    ++*reinterpret_cast<std::uint32_t*>(set + symbol % (1 << kRawShift) * sizeof(std::uint32_t));
  };
  auto* first = reinterpret_cast<std::byte*>(counts.data());
  auto* second = reinterpret_cast<std::byte*>(&counts[(sets - 1) * kContexts]);
  const Symbol* at = symbols.data();
#pragma GCC unroll 4
  for (const Symbol* end = at + symbols.size() / 2 * 2; at < end; at += 2) {
    count(first, at[0]);
    count(second, at[1]);
  }
  if (symbols.size() % 2 != 0) count(first, *at);
  for (std::size_t context = 0; context < kContexts && sets > 1; ++context) {
    for (std::size_t token = 0; token < kTokens; ++token)
      counts[context][token] += counts[kContexts + context][token];
  }
  return counts;
}

struct ChosenTables : TableSet {
  double bits = 0;  ///< What the description and the symbols should take.
};

ChosenTables choose_tables(std::span<const Symbol> symbols) {
  const std::vector<TokenCounts> counts = count_tokens(symbols);
  const auto empty = [&](std::size_t context) { return length_of(counts[context]) == 0; };
  ChosenTables set{{{0, kContexts}}};
  while (set.used.end > 1 && empty(set.used.end - 1)) --set.used.end;
  while (set.used.begin + 1 < set.used.end && empty(set.used.begin)) ++set.used.begin;
  set.bits = 2 * kContextBits;
  BuiltIn expected = first_expected(set.used.begin);
  for (std::size_t context = set.used.begin; context < set.used.end; ++context) {
    const Priced chosen = choose_table(Tally(counts[context]), expected);
    set.table[context] = chosen.table;
    set.bits += chosen.bits;
    expected = after(chosen.table.built_in);
  }
  return set;
}

}  // namespace

double expected_bits(const SymbolCoder& coder) {
  if (coder.symbols().empty()) return 0;
  // Few symbols fit their own counts too well, by this much for each kind (Miller, 1955).
  constexpr double kBitsPerKind = 0.72;
  double bits = 8 * static_cast<double>(coder.raw_bytes());
  for (const TokenCounts& counts : count_tokens(coder.symbols())) {
    double total = 0;
    for (std::uint32_t token = 0, end = length_of(counts); token < end; ++token) {
      if (counts[token] == 0) continue;
      const auto count = static_cast<float>(counts[token]);
      total += count;
      bits += kBitsPerKind + double{count} * (raw_bits(token) - std::log2(count));
    }
    if (total > 0) bits += total * std::log2(total);
  }
  return bits;
}

Bytes finish_symbols(SymbolCoder& coder) {
  if (coder.symbols().empty()) return {};
  constexpr double kLongStream = 80000;  // In bits, of which the further lanes then take 0.3%.
  const ChosenTables tables = choose_tables(coder.symbols());
  return coder.finish(tables, tables.bits > kLongStream);
}

}  // namespace thb::codec
