// What a viewer makes of a TIFF's samples, for the formats that can only hold the result.
#include <thb/samples.hpp>

#include <algorithm>
#include <utility>

#include "io/image/image.hpp"
#include "io/image/palette.hpp"
#include "io/image/tiff_tags.hpp"

namespace thb::io {
namespace {

std::size_t channels_of(const Array& array) {
  return array.channels ? array.shape.back() : 1;
}

// Calls change(pixel, top) on each pixel of u8 or u16, whose samples go up to `top`.
template <class Change>
void for_each_pixel(Dataset& dataset, const Change& change) {
  Array& array = dataset.array;
  const std::size_t channels = channels_of(array);
  const auto run = [&]<class T>(T full) {
    const std::uint32_t maxval = dataset.metadata.maxval;
    const std::uint32_t top = maxval != 0 && maxval < full ? maxval : full;
    std::span rest(reinterpret_cast<T*>(array.data.data()), array.data.size() / sizeof(T));
    for (; !rest.empty(); rest = rest.subspan(channels)) change(rest.first(channels), top);
  };
  array.dtype == Dtype::u8 ? run(std::uint8_t{UINT8_MAX}) : run(std::uint16_t{UINT16_MAX});
}

void divide_by_alpha(Dataset& dataset) {
  for_each_pixel(dataset, [](auto pixel, std::uint32_t top) {
    const std::uint32_t alpha = pixel.back();
    for (auto& colour : pixel.first(pixel.size() - 1)) {
      colour = alpha == 0 ? 0 : std::min(colour * top / alpha, top);
    }
  });
}

}  // namespace

bool apply_palette(Dataset& dataset) {
  TiffTags& tags = dataset.metadata.tiff_tags;
  if (tags.contains(kColourMap)) unfold_channels(dataset);
  const Array& indices = dataset.array;
  const std::vector<std::uint16_t> map = shorts_tag(tags, kColourMap);
  const std::size_t entries = map.size() / 3;
  const std::size_t channels = channels_of(indices);
  if (entries == 0 || (indices.dtype != Dtype::u8 && indices.dtype != Dtype::u16)) return false;

  std::vector<std::size_t> shape = indices.shape;
  shape.resize(shape.size() + (indices.channels ? 0 : 1));
  const bool with_alpha = has_transparent_colours(dataset.metadata);
  const Bytes alpha = std::exchange(dataset.metadata.palette_alpha, {});
  shape.back() = channels + (with_alpha ? 3 : 2);
  Array colours = make_array(Dtype::u8, shape, true);
  std::uint8_t* out = colours.data.data();
  // Some writers leave 8-bit colours unscaled in the 16-bit map.
  const int shift = std::ranges::max(map) > UINT8_MAX ? 8 : 0;
  for_each_pixel(dataset, [&](auto pixel, std::uint32_t top) {
    const std::size_t index = std::min<std::size_t>(pixel[0], entries - 1);
    for (std::size_t c = 0; c < 3; ++c) *out++ = map[c * entries + index] >> shift;
    if (with_alpha) *out++ = index < alpha.size() ? alpha[index] : UINT8_MAX;
    for (const std::uint32_t extra : pixel.subspan(1)) *out++ = extra * UINT8_MAX / top;
  });
  dataset.array = std::move(colours);
  dataset.nodata.reset();
  dataset.metadata.maxval = 0;
  for_each_tag_set(dataset.metadata, [](TiffTags& set) {
    for (const TiffTag tag : {kBitsPerSample, kColourMap, kGdalNodata, kDescription})
      set.erase(tag);
    set_shorts(set, kPhotometric, {kRgb});
  });
  if (with_alpha) mark_alpha(dataset);
  return true;
}

std::optional<Dataset> as_shown(const Dataset& dataset, Format format,
                                std::vector<std::string>& lost) {
  const bool holds_palette = format == Format::png || format == Format::tga ||
                             (format == Format::bmp && !has_transparent_colours(dataset.metadata));
  if (holds_palette && palette_of(dataset)) return {};
  const TiffTags& tags = dataset.metadata.tiff_tags;
  const Array& array = dataset.array;
  const bool levels = array.dtype == Dtype::u8 || array.dtype == Dtype::u16;
  const int model = photometric_of(tags, array.dtype, channels_of(array));
  const int bits = short_tag(tags, kBitsPerSample);
  const bool palette = levels && model == kPalette;
  const bool inverted = levels && model == kWhiteIsZero;
  // Values that go with a no-data value are numbers, and not shades.
  const bool scaled = array.dtype == Dtype::u8 && (bits == 1 || bits == 2 || bits == 4) &&
                      !palette && !tags.contains(kGdalNodata);
  const bool premultiplied = levels && extra_samples_of(tags, model, channels_of(array)) ==
                                           std::vector<std::uint16_t>{kPremultipliedAlpha};
  const int orientation =
      split_channels(array, kMaxAxes).first.size() >= 2 ? short_tag(tags, kOrientation) : 0;
  if (!palette && !inverted && !scaled && !premultiplied && orientation < 2) return {};

  Dataset shown = dataset;
  if (palette && apply_palette(shown)) {
    lost.emplace_back("palette's indices, so they become its colours");
    if (dataset.nodata) lost.emplace_back("no-data value");
  }
  if (premultiplied) {
    divide_by_alpha(shown);
    lost.emplace_back("premultiplied alpha, so colours are divided by it");
  }
  if (inverted) {
    for_each_pixel(shown, [](auto pixel, std::uint32_t top) { pixel[0] = top - pixel[0]; });
    lost.emplace_back("white at 0, so values are inverted");
  }
  if (scaled) {
    for (std::uint8_t& sample : shown.array.data) sample *= UINT8_MAX / ((1 << bits) - 1);
    shown.metadata.maxval = 0;
    lost.emplace_back("bit depth, so values are scaled to 0 to 255");
  }
  make_upright(shown.array, orientation);
  return shown;
}

}  // namespace thb::io
