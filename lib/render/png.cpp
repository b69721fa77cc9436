#include <thb/bytes.hpp>

#include "io/dataset.hpp"
#include "render/scene.hpp"

namespace thb::render {

Bytes to_png(const Bitmap& bitmap) {
  io::Dataset picture{
      {Dtype::u8, {std::size_t(bitmap.height), std::size_t(bitmap.width), 3}, true}};
  Bytes& rgb = picture.array.data;
  rgb.reserve(bitmap.pixels.size() * 3);
  for (const Colour pixel : bitmap.pixels) {
    for (const std::uint8_t value : {pixel.r, pixel.g, pixel.b}) rgb.push_back(value);
  }
  ByteWriter png;
  io::write_dataset(picture, io::Format::png, [&](ByteSpan part) { png.raw(part); });
  return std::move(png.bytes);
}

}  // namespace thb::render
