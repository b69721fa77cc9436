#include "io/image/palette.hpp"

#include <algorithm>

#include "io/image/tiff_tags.hpp"

namespace thb::io {

void set_palette(Dataset& dataset, const Palette& palette, int bits) {
  Metadata& metadata = dataset.metadata;
  const std::size_t entries = std::size_t{1} << bits;
  std::vector<std::uint16_t> map(3 * entries);
  metadata.palette_alpha.assign(std::clamp<std::size_t>(palette.size(), 1, entries), UINT8_MAX);
  for (std::size_t i = 0; i < std::min(palette.size(), entries); ++i) {
    for (std::size_t c = 0; c < 3; ++c) map[c * entries + i] = palette[i][c] * 0x101;
    metadata.palette_alpha[i] = palette[i][3];
  }
  set_shorts(metadata.tiff_tags, kPhotometric, {kPalette});
  set_shorts(metadata.tiff_tags, kColourMap, map);
  if (bits < 8) set_shorts(metadata.tiff_tags, kBitsPerSample, {static_cast<std::uint16_t>(bits)});
}

std::optional<Indexed> palette_of(const Dataset& dataset) {
  const Array& array = dataset.array;
  const Bytes& alpha = dataset.metadata.palette_alpha;
  if (alpha.empty() || array.dtype != Dtype::u8 || array.channels || array.data.empty()) return {};
  const std::vector<std::uint16_t> map = shorts_tag(dataset.metadata.tiff_tags, kColourMap);
  const std::size_t entries = map.size() / 3;
  Indexed indexed = {Palette(std::max<std::size_t>(alpha.size(), std::ranges::max(array.data) + 1)),
                     1};
  while (indexed.bits < 8 && entries > std::size_t{1} << indexed.bits) indexed.bits *= 2;
  if (entries != std::size_t{1} << indexed.bits || indexed.palette.size() > entries) return {};
  for (std::size_t i = 0; i < indexed.palette.size(); ++i) {
    for (std::size_t c = 0; c < 3; ++c) indexed.palette[i][c] = map[c * entries + i] >> 8;
    indexed.palette[i][3] = i < alpha.size() ? alpha[i] : UINT8_MAX;
  }
  return indexed;
}

bool has_transparent_colours(const Metadata& metadata) {
  return std::ranges::any_of(metadata.palette_alpha, [](int alpha) { return alpha != UINT8_MAX; });
}

}  // namespace thb::io
