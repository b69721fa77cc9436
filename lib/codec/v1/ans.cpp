#include "codec/v1/ans.hpp"

#include <cmath>
#include <numeric>

#include "entropy/bit_coder.hpp"

namespace thb::codec::v1 {
namespace {

constexpr std::uint32_t kTableSize = 1 << kStateBits;
constexpr std::uint32_t kContexts = 1 << kContextBits;
constexpr std::uint32_t kKeyMask = (1 << kRawShift) - 1;

// A table is described by a level for each token, whose square is proportional to its count. That
// spends precision where a wrong share would cost most.
constexpr int kMaxLevel = 255;
using LevelRow = std::array<std::uint8_t, kTokens>;
using Shares = std::array<std::uint32_t, kTokens>;

template <class Levels>
void code_levels(BitCoder& coder, Levels& levels) {
  NumberModel lengths;
  std::array<NumberModel, 9> changes;
  std::int64_t last_length = 0;
  for (LevelRow& row : levels) {
    std::int64_t length = kTokens;
    while (length > 0 && row[length - 1] == 0) --length;
    length = last_length +
             std::clamp<std::int64_t>(lengths.code_signed(coder, length - last_length), -256, 256);
    require_intact(length >= 0 && length <= kTokens, "a code table is too long");
    last_length = length;
    std::uint8_t last = 0;
    for (std::int64_t token = 0; token < length; ++token) {
      auto& model = changes[token == 0 ? 8 : std::bit_width(last)];
      const auto change = static_cast<std::uint64_t>(model.code_signed(coder, row[token] - last));
      row[token] = last = static_cast<std::uint8_t>(last + change);
    }
  }
}

/// How many states each token gets. They add up to the table's size, unless all levels are 0.
Shares shares_of(const LevelRow& levels) {
  std::uint64_t total = 0;
  for (const std::uint64_t level : levels) total += level * level;
  Shares shares = {};
  if (total == 0) return shares;
  for (std::uint32_t token = 0; token < kTokens; ++token) {
    const std::uint64_t level = levels[token];
    if (level > 0)
      shares[token] = std::max<std::uint64_t>(1, (level * level * kTableSize + total / 2) / total);
  }
  for (auto sum = std::accumulate(shares.begin(), shares.end(), 0U); sum != kTableSize;) {
    auto& largest = *std::ranges::max_element(shares);
    const std::uint32_t wanted = sum < kTableSize ? largest + kTableSize - sum : largest - 1;
    sum += wanted - largest;
    largest = wanted;
  }
  return shares;
}

}  // namespace

void SymbolCounts::add(std::span<const Symbol> symbols) {
  // Separate counters keep runs of one symbol from waiting on each other.
  constexpr std::size_t kWays = 4;
  constexpr std::size_t kBatch = std::size_t{1} << 30;
  for (; !symbols.empty(); symbols = symbols.subspan(std::min(kBatch, symbols.size()))) {
    std::vector<std::array<std::uint32_t, kWays>> ways(count.size());
    const std::size_t size = std::min(kBatch, symbols.size());
    std::size_t i = 0;
    for (; i + kWays <= size; i += kWays) {
      for (std::size_t way = 0; way < kWays; ++way) ++ways[symbols[i + way] & kKeyMask][way];
    }
    for (; i < size; ++i) ++ways[symbols[i] & kKeyMask][0];
    for (std::size_t key = 0; key < count.size(); ++key) {
      count[key] += std::accumulate(ways[key].begin(), ways[key].end(), 0U);
    }
  }
}

void SymbolCounts::add(const SymbolCounts& other) {
  for (std::size_t key = 0; key < count.size(); ++key) count[key] += other.count[key];
}

double SymbolCounts::bits() const {
  double sum = 0;
  for (std::uint32_t context = 0; context < kContexts; ++context) {
    const std::uint64_t* row = count.data() + (context << kTokenBits);
    const auto total = static_cast<double>(std::accumulate(row, row + kTokens, std::uint64_t{0}));
    for (std::uint32_t token = 0; token < kTokens; ++token) {
      const auto n = static_cast<double>(row[token]);
      if (n > 0) sum += n * (std::log2(total / n) + raw_bits(token));
    }
  }
  return sum;
}

AnsTables::AnsTables(const SymbolCounts& counts, Bytes& description) {
  Levels levels = {};
  for (std::uint32_t context = 0; context < kContexts; ++context) {
    const std::uint64_t* row = counts.count.data() + (context << kTokenBits);
    const auto largest = static_cast<double>(*std::max_element(row, row + kTokens));
    const double unit = std::max(1.5, std::sqrt(largest) / kMaxLevel);
    for (std::uint32_t token = 0; token < kTokens; ++token) {
      if (row[token] == 0) continue;
      const double level = std::round(std::sqrt(static_cast<double>(row[token])) / unit);
      levels[context][token] = static_cast<std::uint8_t>(std::max(level, 1.0));
    }
  }
  BitCoder coder;
  code_levels(coder, levels);
  description = coder.finish();
  build(levels, false);
}

AnsTables::AnsTables(ByteSpan description) {
  Levels levels = {};
  BitCoder coder(description);
  code_levels(coder, levels);
  build(levels, true);
}

void AnsTables::build(const Levels& levels, bool decoding) {
  if (decoding) {
    entries_.resize(kContexts * kTableSize);
  } else {
    rules_.resize(1 << kRawShift);
    next_state_.resize(kContexts * kTableSize);
  }
  for (std::uint32_t context = 0; context < kContexts; ++context) {
    const Shares shares = shares_of(levels[context]);
    if (std::ranges::max(shares) == 0) continue;

    // An odd stride near the golden section spreads each token evenly over the states.
    constexpr std::uint32_t kStride = 633;
    std::array<std::uint8_t, kTableSize> tokens{};
    Shares start{};
    for (std::uint32_t token = 0, filled = 0; token < kTokens; ++token) {
      start[token] = filled;
      for (std::uint32_t i = 0; i < shares[token]; ++i) {
        tokens[filled++ * kStride % kTableSize] = static_cast<std::uint8_t>(token);
      }
      if (!decoding && shares[token] > 0) {
        const std::uint32_t most = kStateBits + 1 - std::bit_width(shares[token]);
        rules_[context << kTokenBits | token] = {
            (most << 16) - (shares[token] << most) + (raw_bits(token) << 24),
            static_cast<std::int32_t>(context * kTableSize + start[token] - shares[token])};
      }
    }

    Shares next = shares;
    for (std::uint32_t state = 0; state < kTableSize; ++state) {
      const std::uint32_t token = tokens[state];
      const std::uint32_t rank = next[token]++;
      if (decoding) {
        const std::uint32_t bits = kStateBits + 1 - std::bit_width(rank);
        entries_[context * kTableSize + state] = bits | (bits + raw_bits(token)) << 8 |
                                                 (token < 8 ? token : 4 + token % 4) << 16 |
                                                 ((rank << bits) - kTableSize) << 20;
      } else {
        next_state_[context * kTableSize + start[token] + rank - shares[token]] =
            static_cast<std::uint16_t>(kTableSize + state);
      }
    }
  }
}

SymbolCoder::SymbolCoder(const AnsTables& tables, ByteSpan stream)
    : size(stream.size()), entries(tables.entries()) {
  input.reserve(size + 4096);
  input.assign(stream.begin(), stream.end());
  input.resize(size + 24);
  position = std::min(std::countr_zero(input[0]), 7) + 1;
  for (std::size_t i = 0; i < kStates; ++i, position += kStateBits) {
    std::uint32_t word;
    std::memcpy(&word, input.data() + position / 8, sizeof word);
    states.push_back(word >> position % 8 & (kTableSize - 1));
  }
}

void SymbolCoder::prepare(std::size_t count) {
  if (decoding()) {
    require_intact(position <= 8 * size, "a stream ends too early");
    states.resize(std::max(states.size(), count + kStates));
    if (const std::size_t needed = position / 8 + 4 * count + 8; needed > input.size())
      input.resize(needed);
  } else if (size + count > capacity) {
    capacity = std::max(size + count, 2 * capacity);
    auto larger = std::make_unique_for_overwrite<Symbol[]>(capacity);
    std::copy_n(symbols.get(), size, larger.get());
    symbols = std::move(larger);
  }
}

}  // namespace thb::codec::v1
