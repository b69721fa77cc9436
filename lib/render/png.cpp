#include <png.h>

#include "render/scene.hpp"

namespace thb::render {

Bytes to_png(const Bitmap& bitmap) {
  Bytes rgb;
  rgb.reserve(bitmap.pixels.size() * 3);
  for (const Colour pixel : bitmap.pixels) {
    for (const std::uint8_t value : {pixel.r, pixel.g, pixel.b}) rgb.push_back(value);
  }
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  image.width = bitmap.width;
  image.height = bitmap.height;
  image.format = PNG_FORMAT_RGB;
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  Bytes png(size);
  // The arguments are valid and the buffer is large enough, so only memory can run out.
  if (png_image_write_to_memory(&image, png.data(), &size, 0, rgb.data(), 0, nullptr) == 0) {
    throw std::bad_alloc();
  }
  png.resize(size);
  return png;
}

}  // namespace thb::render
