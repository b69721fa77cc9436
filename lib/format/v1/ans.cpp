#include "format/v1/ans.hpp"

namespace thb::codec::v1 {

AnsTables::AnsTables(ByteSpan description) {
  BitCoder coder(description);
  NumberModel lengths;
  std::array<NumberModel, 9> changes;  // By the width of the level before; the last is for token 0.
  std::int64_t length = 0;
  tables_.reserve(kCount);
  while (tables_.size() < kCount) {
    length += std::clamp<std::int64_t>(lengths.code_signed(coder, 0), -256, 256);
    require_intact(length >= 0 && length <= kTokens, "a code table is too long");
    Levels levels = {};
    std::uint8_t last = 0;
    for (std::int64_t token = 0; token < length; ++token) {
      NumberModel& model = changes[token == 0 ? 8 : std::bit_width(last)];
      levels[token] = last += static_cast<std::uint8_t>(model.code_signed(coder, 0));
    }
    // No symbol has a context without levels.
    if (levels == Levels{}) levels[0] = 1;
    tables_.emplace_back(TableSet::Table{{}, levels}.own_shares());
  }
}

}  // namespace thb::codec::v1
