#include "format/entropy/table_set.hpp"

#include <algorithm>

namespace thb::codec {
namespace {

constexpr int kLengthBits = 7;

}  // namespace

BuiltIn after(BuiltIn previous) {
  return {previous.shape, std::min(previous.width + 1, BuiltIn::kWidths - 1)};
}

BuiltIn first_expected(std::size_t context) {
  constexpr BuiltIn kForContextZero = {3, 6};
  return {kForContextZero.shape, kForContextZero.width + static_cast<int>(context)};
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

Shares TableSet::Table::own_shares() const {
  std::array<std::uint64_t, kTokens + 1> weights{};
  for (std::uint32_t token = 0; token < kTokens; ++token)
    weights[token] = std::uint64_t{(*own)[token]} * (*own)[token];
  return shares_of(weights);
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
