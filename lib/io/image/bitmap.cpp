// Writing BMP and TGA. stb_image_write would turn grey into RGB and has no place for a profile.
#include <thb/bytes.hpp>
#include <thb/samples.hpp>

#include <algorithm>

#include "io/formats.hpp"
#include "io/image/image.hpp"
#include "io/image/palette.hpp"
#include "io/image/tiff_tags.hpp"

namespace thb::io {
namespace {

// Both formats store rows from the bottom up, with blue first.
void write_rows(const Array& array, const ImageShape& shape, int bits, std::size_t stride,
                const Sink& sink) {
  const std::size_t row_size = shape.width * shape.channels;
  for (std::size_t y = shape.height; y-- > 0;) {
    const ByteSpan samples(&array.data[y * row_size], row_size);
    Bytes row = bits < 8 ? pack_bits(samples, bits) : Bytes(samples.begin(), samples.end());
    row.resize(stride);
    for (std::size_t at = 0; shape.channels >= 3 && at < row_size; at += shape.channels) {
      std::swap(row[at], row[at + 2]);
    }
    sink(row);
  }
}

void write_colours(ByteWriter& out, const Palette& palette, std::size_t size, bool alpha) {
  for (const auto& [red, green, blue, opacity] : palette) {
    const std::array<std::uint8_t, 4> entry = {blue, green, red, alpha ? opacity : std::uint8_t{0}};
    out.raw(ByteSpan(entry).first(size));
  }
}

}  // namespace

void write_bmp(const Dataset& dataset, const Sink& sink) {
  const Array& array = dataset.array;
  const Bytes& profile = dataset.metadata.icc_profile;
  const std::string holds = "BMP holds one grey, RGB or RGBA picture of u8, up to 2 GB";
  const ImageShape shape = picture_shape(dataset, holds);
  const std::optional<Indexed> indexed = palette_of(dataset);
  const int bits = !indexed ? 8 : indexed->bits == 2 ? 4 : indexed->bits;
  const std::size_t stride = (shape.width * shape.channels * bits + 31) / 32 * 4;
  const bool alpha = shape.channels == 4;
  const std::size_t header_size = alpha || !profile.empty() ? 124 : 40;
  const std::size_t colours = indexed ? indexed->palette.size() : shape.channels == 1 ? 256 : 0;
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
  out.fixed(static_cast<std::uint16_t>(bits * shape.channels));
  constexpr std::size_t kBitFields = 3;
  Resolution resolution = upright_resolution(dataset.metadata).value_or(Resolution{});
  if (!resolution.metric) resolution = {kUsualBmpResolution, kUsualBmpResolution};
  words({alpha ? kBitFields : 0, end - start, to_sample<std::uint32_t>(resolution.x),
         to_sample<std::uint32_t>(resolution.y), colours, 0});
  if (header_size == 124) {
    words({0xff0000, 0xff00, 0xff, alpha ? 0xff000000 : 0});
    out.raw(as_bytes(profile.empty() ? "BGRs" : "DEBM"));
    out.raw(Bytes(48));  // End points and gamma, which neither colour space uses.
    constexpr std::size_t kPerceptual = 4;
    words({kPerceptual, profile.empty() ? 0 : end - 14, profile.size(), 0});
  }
  if (indexed) write_colours(out, indexed->palette, 4, false);
  for (std::size_t grey = 0; !indexed && grey < colours; ++grey) words({grey * 0x010101});
  sink(out.bytes);
  write_rows(array, shape, bits, stride, sink);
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
  const std::optional<Indexed> indexed = palette_of(dataset);
  const bool clear = indexed && has_transparent_colours(dataset.metadata);
  if (indexed) {
    out.bytes[1] = out.bytes[2] = 1;
    put_field(std::span(out.bytes).subspan(5, 2), indexed->palette.size());
    out.bytes[7] = clear ? 32 : 24;
  }
  out.fixed(static_cast<std::uint16_t>(shape.width));
  out.fixed(static_cast<std::uint16_t>(shape.height));
  out.fixed(static_cast<std::uint8_t>(8 * shape.channels));
  out.fixed<std::uint8_t>(shape.channels % 2 == 0 || clear ? 8 : 0);  // Bits of alpha.
  if (indexed) write_colours(out, indexed->palette, clear ? 4 : 3, true);
  sink(out.bytes);
  write_rows(dataset.array, shape, 8, shape.width * shape.channels, sink);
}

}  // namespace thb::io
