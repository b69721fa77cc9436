#include "format/entropy/table_set.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace thb::codec {
namespace {

constexpr int kShapeBits = 3;
constexpr int kContextBits = 6;
constexpr int kLengthBits = 7;

/// Contexts rise in quarter doublings, like the widths.
BuiltIn after(BuiltIn previous) {
  return {previous.shape, std::min(previous.width + 1, BuiltIn::kWidths - 1)};
}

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
using Costs = std::array<float, kTokens>;

Costs costs_of(const Shares& shares) {
  static const auto kLengths = [] {
    std::array<float, kStates + 1> lengths{};
    for (std::uint32_t share = 1; share <= kStates; ++share)
      lengths[share] = kStateBits - std::log2(static_cast<float>(share));
    return lengths;
  }();
  Costs costs{};
  for (std::uint32_t token = 0; token < kTokens; ++token) {
    costs[token] = shares[token] > 0 ? kLengths[shares[token]]
                                     : kLengths[shares[kEscape]] +
                                           static_cast<float>(raw_bits(kEscape) - raw_bits(token));
  }
  return costs;
}

const Costs& costs_of(BuiltIn table) {
  static const auto kAll = [] {
    std::vector<Costs> all(std::size_t{BuiltIn::kShapes} * BuiltIn::kWidths);
    for (int i = 0; i < BuiltIn::kShapes * BuiltIn::kWidths; ++i)
      all[i] = costs_of(BuiltIn{i / BuiltIn::kWidths, i % BuiltIn::kWidths}.shares());
    return all;
  }();
  return kAll[table.shape * BuiltIn::kWidths + table.width];
}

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
  Costs counts_{};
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
  Priced best{{start, {}}, tally.bits(costs_of(start))};
  for (const int change : {1, -1}) {
    for (BuiltIn table = best.table.built_in;;) {
      table.width += change;
      if (table.width < 0 || table.width >= BuiltIn::kWidths) break;
      const float bits = tally.bits(costs_of(table));
      if (bits > best.bits) break;
      best = {{table, {}}, bits};
    }
  }
  best.bits += static_cast<float>(description_bits(best.table.built_in, expected));
  return best;
}

void code_levels(PlainBits& stream, Levels& levels) {
  const auto last = std::ranges::find_if(levels.rbegin(), levels.rend(), std::identity());
  const auto length = stream.code(levels.rend() - last, kLengthBits);
  require_intact(length <= kTokens, "a table is too long");
  int previous = 0;
  for (std::uint32_t token = 0; token < length; ++token) {
    previous = levels[token] =
        static_cast<std::uint8_t>(previous + stream.code_signed(levels[token] - previous));
  }
  require_intact(previous > 0, "a table is empty");
}

Priced own_table(const Tally& tally, BuiltIn expected) {
  // A decoder takes as long to build a table as to read a thousand symbols.
  constexpr float kTrouble = 100;
  Priced own{{expected, tally.levels()}};
  PlainBits description;
  code_levels(description, *own.table.own);
  own.bits = tally.bits(costs_of(own.table.own_shares())) + kTrouble +
             8 * static_cast<float>(description.size());
  return own;
}

Priced choose_table(const Tally& tally, BuiltIn expected, bool thorough) {
  // With few symbols, naming another shape costs more than it saves.
  constexpr float kFewForShapes = 100;
  constexpr float kFewForOwn = 1500;
  Priced best{{expected, {}}, 1 + tally.bits(costs_of(expected))};
  if (tally.total() == 0) return best;
  const auto consider = [&](const Priced& other) {
    if (other.bits < best.bits) best = other;
  };
  const Priced same_shape = best_width(tally, expected, expected);
  consider(same_shape);
  for (int shape = 0; shape < BuiltIn::kShapes && tally.total() > kFewForShapes; ++shape) {
    // Shapes change gradually from one context to the next.
    const int reach = !thorough ? 1 : tally.total() > kFewForOwn ? BuiltIn::kShapes : 2;
    if (shape != expected.shape && std::abs(shape - expected.shape) <= reach)
      consider(best_width(tally, {shape, same_shape.table.built_in.width}, expected));
  }
  if (tally.total() > kFewForOwn) consider(own_table(tally, expected));
  return best;
}

/// What the first context's table is described against.
BuiltIn first_expected(std::size_t context) {
  constexpr BuiltIn kForContextZero = {3, 6};
  return {kForContextZero.shape, kForContextZero.width + static_cast<int>(context)};
}

}  // namespace

Shares TableSet::Table::own_shares() const {
  std::array<std::uint64_t, kTokens + 1> weights{};
  for (std::uint32_t token = 0; token < kTokens; ++token)
    weights[token] = std::uint64_t{(*own)[token]} * (*own)[token];
  return shares_of(weights);
}

TableSet TableSet::choose(std::span<const TokenCounts> counts, bool thorough) {
  const auto empty = [&](std::size_t context) { return length_of(counts[context]) == 0; };
  TableSet set{{0, kContexts}};
  while (set.used.end > 1 && empty(set.used.end - 1)) --set.used.end;
  while (set.used.begin + 1 < set.used.end && empty(set.used.begin)) ++set.used.begin;
  set.bits = 2 * kContextBits;
  BuiltIn expected = first_expected(set.used.begin);
  for (std::size_t context = set.used.begin; context < set.used.end; ++context) {
    const Priced chosen = choose_table(Tally(counts[context]), expected, thorough);
    set.table[context] = chosen.table;
    set.bits += chosen.bits;
    expected = after(chosen.table.built_in);
  }
  return set;
}

void TableSet::code(PlainBits& stream) {
  used.begin = stream.code(used.begin, kContextBits);
  used.end = stream.code(used.end - 1, kContextBits) + 1;
  require_intact(used.begin < used.end, "a stream has no tables");
  BuiltIn expected = first_expected(used.begin);
  for (std::size_t context = used.begin; context < used.end; ++context) {
    auto& [built_in, own] = table[context];
    const auto flag = [&](bool set) { return stream.code(set ? 1 : 0, 1) != 0; };
    if (flag(!own && built_in == expected)) {
      built_in = expected;
    } else if (flag(own.has_value())) {
      built_in = expected;
      code_levels(stream, own ? *own : own.emplace());
    } else {
      built_in.shape = flag(built_in.shape == expected.shape)
                           ? expected.shape
                           : static_cast<int>(stream.code(built_in.shape, kShapeBits));
      built_in.width = expected.width + stream.code_signed(built_in.width - expected.width);
      require_intact(built_in.width >= 0 && built_in.width < BuiltIn::kWidths,
                     "a table is of no known width");
    }
    expected = after(built_in);
  }
}

}  // namespace thb::codec
