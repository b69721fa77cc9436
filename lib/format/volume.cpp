#include "format/volume.hpp"

namespace thb::codec {

Volume Volume::packed_at(const void* memory, std::size_t pixel) const {
  const std::size_t size = size_of(dtype);
  Volume packed = *this;
  packed.data = static_cast<char*>(const_cast<void*>(memory));
  packed.channel_stride = static_cast<std::ptrdiff_t>(size);
  std::size_t step = pixel != 0 ? pixel : size * channels;
  for (int a = 0; a < 3; ++a) {
    packed.stride[a] = static_cast<std::ptrdiff_t>(step);
    step *= extent[a];
  }
  return packed;
}

Volume Volume::with_long_rows() const {
  Volume joined = *this;
  for (int a = 1; a < 3; ++a) {
    const auto row = static_cast<std::ptrdiff_t>(joined.extent[0]) * stride[0];
    if (extent[a] > 1 && stride[a] != row) break;
    joined.extent[0] *= extent[a];
    joined.extent[a] = 1;
  }
  return joined;
}

void copy_volume(const Volume& from, const Volume& to) {
  const auto size = static_cast<std::ptrdiff_t>(size_of(from.dtype));
  const auto width = static_cast<std::ptrdiff_t>(from.extent[0]);
  const auto pixel = size * static_cast<std::ptrdiff_t>(from.channels);
  const auto dense = [&](const Volume& one) {
    return one.stride[0] == pixel && (one.channels == 1 || one.channel_stride == size);
  };
  const bool whole_rows = dense(from) && dense(to);
  const std::ptrdiff_t read_step = from.stride[0];
  const std::ptrdiff_t write_step = to.stride[0];
  with_bits(size, [&](auto type) {
    for_each_row(from.extent, [&](std::size_t y, std::size_t z) {
      if (whole_rows) {
        std::memcpy(to.at(0, {0, y, z}), from.at(0, {0, y, z}), width * pixel);
        return;
      }
      for (std::size_t c = 0; c < from.channels; ++c) {
        const char* source = from.at(c, {0, y, z});
        char* target = to.at(c, {0, y, z});
        for (std::ptrdiff_t x = 0; x < width; ++x)
          std::memcpy(target + x * write_step, source + x * read_step, sizeof type);
      }
    });
  });
}

Tiling consecutive_blocks(const Extent& extent, std::size_t size) {
  Tiling tiling{extent, {}};
  for (int a = 0; a < 3; ++a) {
    tiling.block[a] = ceil_div(extent[a], ceil_div(extent[a], std::max<std::size_t>(size, 1)));
    size /= extent[a];
  }
  return tiling;
}

}  // namespace thb::codec
