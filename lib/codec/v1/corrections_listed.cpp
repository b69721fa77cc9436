// Direct corrections as a list: for each sample that needs one, the gap since the last and its
// number of steps. The work follows the length of the list, not the size of the block.
#include "base/simd.hpp"
#include "codec/v1/corrections.hpp"
#include "codec/v1/quantiser.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codec/v1/corrections_listed.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "codec/v1/ans-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace thb::codec::v1::HWY_NAMESPACE {

constexpr std::size_t kBatch = 8;

/// Codes up to kBatch values in one context.
void code_batch(SymbolCoder& symbols, std::uint32_t context, std::size_t count, float* values) {
  std::array<std::uint32_t, kBatch> words;
  const auto every = [](std::size_t i) HWY_ATTR { return i; };
  if (symbols.decoding()) {
    std::array<std::uint32_t, kBatch> bits = {};
    words.fill(context << kStateBits);
    decode_symbols(symbols, words.data(), bits.data(), count, every);
    for (std::size_t i = 0; i < kBatch; i += kLanes)
      hn::StoreU(value_of(hn::LoadU(Words(), &words[i]), hn::LoadU(Words(), &bits[i])), Floats(),
                 values + i);
  } else {
    for (std::size_t i = 0; i < kBatch; i += kLanes)
      hn::StoreU(symbol_of(load(values + i), word(context)), Words(), &words[i]);
    collect_symbols(symbols, words.data(), count, every);
  }
}

void code_list(BitCoder& coder, SymbolCoder& symbols, const ValueMap& map,
               const Channel<float>& channel) {
  const Extent extent = channel.values.extent;
  std::vector<Correction> list;
  if (!coder.decoding()) list = correct_directly(map, channel.wanted, channel.values);
  const std::uint64_t count = NumberModel().code(coder, list.size());
  require_intact(count <= volume(extent), "a block has too many corrections");

  std::size_t next = 0;
  Extent at = {};
  std::uint32_t context = 1;
  for (std::size_t first = 0; first < count; first += kBatch) {
    const std::size_t batch = std::min(kBatch, count - first);
    // A gap carries the correction's sign, and is at least 1.
    std::array<float, kBatch> gaps = {};
    std::array<float, kBatch> excess = {};
    for (std::size_t i = 0; i < batch && !coder.decoding(); ++i) {
      const Correction correction = list[first + i];
      gaps[i] = std::copysign(static_cast<float>(correction.index + 1 - next),
                              static_cast<float>(correction.steps));
      excess[i] = static_cast<float>(std::abs(correction.steps) - 1);
      next = correction.index + 1;
    }
    code_batch(symbols, context, batch, gaps.data());
    code_batch(symbols, 0, batch, excess.data());

    std::uint32_t widths = 0;
    for (std::size_t i = 0; i < batch; ++i) {
      const auto gap = static_cast<std::uint32_t>(std::abs(gaps[i]));
      widths += std::bit_width(gap);
      if (!coder.decoding()) continue;
      require_intact(gap > 0 && gap <= volume(extent) - next,
                     "a correction lies outside its block");
      next += gap;
      at[0] += gap - 1;
      if (at[0] >= extent[0])
        at = {(next - 1) % extent[0], (next - 1) / extent[0] % extent[1],
              (next - 1) / extent[0] / extent[1]};
      channel.values[at] += static_cast<float>(map.step) * std::copysign(excess[i] + 1, gaps[i]);
      ++at[0];
    }
    context = std::min(widths / 6, 12U) + 1;
  }
}

}  // namespace thb::codec::v1::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::codec::v1 {

HWY_EXPORT(code_list);

void code_listed(BitCoder& coder, SymbolCoder& symbols, const ValueMap& map,
                 std::span<const Channel<float>> channels) {
  for (const auto& channel : channels)
    HWY_DYNAMIC_DISPATCH(code_list)(coder, symbols, map, channel);
}

}  // namespace thb::codec::v1
#endif
