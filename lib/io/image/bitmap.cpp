// Writing BMP and TGA. stb_image_write would turn grey into RGB and has no place for a profile.
#include <thb/bytes.hpp>

#include <algorithm>

#include "io/formats.hpp"
#include "io/image/image.hpp"

namespace thb::io {
namespace {

// Both formats store rows from the bottom up, with blue first.
void write_rows(const Array& array, const ImageShape& shape, std::size_t stride, const Sink& sink) {
  const std::size_t row_size = shape.width * shape.channels;
  Bytes row(stride);
  for (std::size_t y = shape.height; y-- > 0;) {
    std::copy_n(&array.data[y * row_size], row_size, row.begin());
    for (std::size_t at = 0; shape.channels >= 3 && at < row_size; at += shape.channels) {
      std::swap(row[at], row[at + 2]);
    }
    sink(row);
  }
}

}  // namespace

void write_bmp(const Dataset& dataset, const Sink& sink) {
  const Array& array = dataset.array;
  const Bytes& profile = dataset.metadata.icc_profile;
  const std::string holds = "BMP holds one grey, RGB or RGBA picture of u8, up to 2 GB";
  const ImageShape shape = picture_shape(dataset, holds);
  const std::size_t stride = (shape.width * shape.channels + 3) / 4 * 4;
  const bool alpha = shape.channels == 4;
  const std::size_t header_size = alpha || !profile.empty() ? 124 : 40;
  const std::size_t colours = shape.channels == 1 ? 256 : 0;
  const std::size_t start = 14 + header_size + 4 * colours;
  const std::size_t end = start + stride * shape.height;
  if (array.dtype != Dtype::u8 || shape.channels == 2 || end + profile.size() > INT32_MAX) {
    refuse_output(array, holds);
  }

  ByteWriter out;
  const auto words = [&](std::initializer_list<std::size_t> values) {
    for (const std::size_t value : values) out.fixed(static_cast<std::uint32_t>(value));
  };
  out.raw(as_bytes("BM"));
  words({end + profile.size(), 0, start, header_size, shape.width, shape.height});
  out.fixed<std::uint16_t>(1);
  out.fixed(static_cast<std::uint16_t>(8 * shape.channels));
  constexpr std::size_t kBitFields = 3;
  constexpr std::size_t kPixelsPerMetre = 3780;
  words({alpha ? kBitFields : 0, end - start, kPixelsPerMetre, kPixelsPerMetre, colours, 0});
  if (header_size == 124) {
    words({0xff0000, 0xff00, 0xff, alpha ? 0xff000000 : 0});
    out.raw(as_bytes(profile.empty() ? "BGRs" : "DEBM"));
    out.raw(Bytes(48));  // End points and gamma, which neither colour space uses.
    constexpr std::size_t kPerceptual = 4;
    words({kPerceptual, profile.empty() ? 0 : end - 14, profile.size(), 0});
  }
  for (std::size_t grey = 0; grey < colours; ++grey) words({grey * 0x010101});
  sink(out.bytes);
  write_rows(array, shape, stride, sink);
  sink(profile);
}

void write_tga(const Dataset& dataset, const Sink& sink) {
  const std::string holds = "TGA holds one picture of u8, up to 65535 pixels a side";
  const ImageShape shape = picture_shape(dataset, holds);
  if (dataset.array.dtype != Dtype::u8 || std::max(shape.width, shape.height) > UINT16_MAX) {
    refuse_output(dataset.array, holds);
  }
  ByteWriter out{Bytes(12)};
  out.bytes[2] = shape.channels >= 3 ? 2 : 3;  // Uncompressed colour or grey.
  out.fixed(static_cast<std::uint16_t>(shape.width));
  out.fixed(static_cast<std::uint16_t>(shape.height));
  out.fixed(static_cast<std::uint8_t>(8 * shape.channels));
  out.fixed<std::uint8_t>(shape.channels % 2 == 0 ? 8 : 0);  // Bits of alpha.
  sink(out.bytes);
  write_rows(dataset.array, shape, shape.width * shape.channels, sink);
}

}  // namespace thb::io
