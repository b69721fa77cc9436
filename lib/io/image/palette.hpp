// The palettes of PNG, BMP, GIF and TGA. They are kept in TIFF's tags, with their alpha beside.
#pragma once

#include <array>

#include "io/dataset.hpp"

namespace thb::io {

/// Red, green, blue and alpha.
using Palette = std::vector<std::array<std::uint8_t, 4>>;

/// Says that the samples are indices of `bits` bits. Those beyond the palette are black.
void set_palette(Dataset& dataset, const Palette& palette, int bits);

struct Indexed {
  Palette palette = {};  ///< Has every index that the samples use.
  int bits = 8;          ///< 1, 2, 4 or 8.
};

/// Empty unless the samples are indices of u8 into such a palette.
std::optional<Indexed> palette_of(const Dataset& dataset);

bool has_transparent_colours(const Metadata& metadata);

}  // namespace thb::io
