#include "format/entropy/ans_table.hpp"

#include <algorithm>
#include <numeric>

namespace thb::codec {
namespace {

/// Calls visit(state, token, rank) by ascending state. A token's ranks count up from its share.
template <class Visitor>
void for_each_state(const Shares& shares, Visitor&& visit) {
  // An odd stride near the golden section spreads each token evenly over the states.
  constexpr std::uint32_t kStride = 633;
  std::array<std::uint8_t, kStates> tokens{};
  for (std::uint32_t token = 0, filled = 0; token < shares.size(); ++token) {
    for (std::uint32_t i = 0; i < shares[token]; ++i)
      tokens[filled++ * kStride % kStates] = static_cast<std::uint8_t>(token);
  }
  Shares ranks = shares;
  for (std::uint32_t state = 0; state < kStates; ++state)
    visit(state, tokens[state], ranks[tokens[state]]++);
}

/// The bits that take `rank` into the range of an encoder's states.
std::uint32_t bits_for(std::uint32_t rank) {
  return kStateBits + 1 - std::bit_width(rank);
}

}  // namespace

Shares shares_of(const std::array<std::uint64_t, kTokens + 1>& weights) {
  const std::uint64_t total = std::reduce(weights.begin(), weights.end());
  Shares shares{};
  std::uint32_t given = 0;
  for (std::size_t token = 0; token < shares.size(); ++token) {
    if (weights[token] == 0) continue;
    shares[token] = std::max<std::uint64_t>((weights[token] * kStates + total / 2) / total, 1);
    given += shares[token];
  }
  for (; given > kStates; --given) --*std::ranges::max_element(shares);
  *std::ranges::max_element(shares) += kStates - given;
  return shares;
}

DecodingTable::DecodingTable(const Shares& shares) {
  std::array<std::uint32_t, kTokens + 1> of_token{};
  for (std::uint32_t token = 0; token < of_token.size(); ++token)
    of_token[token] = raw_bits(token) << kAllBitsShift | leading_bits(token) << kLeadingShift;
  for_each_state(shares, [&](std::uint32_t state, std::uint32_t token, std::uint32_t rank) {
    const std::uint32_t bits = bits_for(rank);
    entry[state] = of_token[token] + bits + (bits << kAllBitsShift) +
                   (((rank << bits) - kStates) << kBaseShift);
  });
}

EncodingTable::EncodingTable(const Shares& shares) {
  std::array<std::uint32_t, kTokens + 1> starts{};
  for (std::uint32_t token = 0, start = kStates; token < starts.size(); start += shares[token++])
    starts[token] = start - shares[token];
  for_each_state(shares, [&](std::uint32_t state, std::uint32_t token, std::uint32_t rank) {
    next[starts[token] + rank - kStates] = static_cast<std::uint16_t>(kStates + state);
  });
  for (std::uint32_t token = 0; token < kTokens; ++token) {
    const std::uint32_t coded = shares[token] > 0 ? token : kEscape;
    const std::uint32_t most = bits_for(shares[coded]);
    rule[token] = static_cast<std::uint16_t>((most << kCountShift) - (shares[coded] << most)) |
                  starts[coded] << kStartShift |
                  static_cast<std::uint32_t>(raw_bits(coded)) << kRawCountShift;
  }
}

}  // namespace thb::codec
