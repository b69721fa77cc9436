// PNG through libpng. Its error callback throws, which libpng allows in place of longjmp.
#include <thb/bytes.hpp>

#include <png.h>

#include <algorithm>
#include <array>

#include "io/formats.hpp"
#include "io/image/image.hpp"

namespace thb::io {
namespace {

// These are kept byte for byte, and never applied to the samples.
constexpr std::array<std::string_view, 4> kColourChunks = {"gAMA", "cHRM", "sRGB", "cICP"};
constexpr std::size_t kMaxProfileBytes = std::size_t{64} << 20;

[[noreturn]] void on_error(png_structp, png_const_charp message) {
  refuse(std::string("bad PNG: ") + message);
}

void on_warning(png_structp, png_const_charp) {}

struct PngHandle {
  explicit PngHandle(bool reading)
      : reading(reading),
        png((reading ? png_create_read_struct : png_create_write_struct)(
            PNG_LIBPNG_VER_STRING, nullptr, on_error, on_warning)),
        info(png_create_info_struct(png)) {
    if (info == nullptr) throw std::bad_alloc();
    png_set_user_limits(png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
  }
  PngHandle(const PngHandle&) = delete;
  PngHandle& operator=(const PngHandle&) = delete;
  ~PngHandle() {
    reading ? png_destroy_read_struct(&png, &info, nullptr) : png_destroy_write_struct(&png, &info);
  }

  bool reading;
  png_structp png;
  png_infop info;
};

// Walks the chunks, whose checksums libpng has verified.
void read_extra_chunks(ByteSpan file, Dataset& dataset) {
  ByteReader in{file.subspan(8)};
  int orientation = 1;
  LeftOut left_out;
  for (std::string_view name; name != "IEND";) {
    const std::uint64_t size = big_endian(in.raw(4), 0, 4);
    name = as_text(in.raw(4));
    const ByteSpan data = in.raw(size + 4).first(size);
    if (name == "acTL" && big_endian(data, 0, 4) > 1) {
      refuse("animated PNG is not supported; save its frames as pages of a TIFF");
    } else if (name == "eXIf") {
      orientation = exif_orientation(data);
      left_out.add("EXIF data");
    } else if (name == "tEXt" || name == "zTXt" || name == "iTXt") {
      left_out.add("text");
    } else if (name == "pHYs" || name == "sCAL") {
      left_out.add("the resolution");
    } else if (name == "pCAL") {
      left_out.add("the calibration of the samples");
    } else if (name == "iCCP") {
      ByteReader profile{data};
      profile.raw(std::ranges::find(data, 0) - data.begin() + 2);  // The name and the method.
      dataset.metadata.icc_profile = inflate_bytes(profile.rest, kMaxProfileBytes);
    } else if (std::ranges::count(kColourChunks, name) > 0) {
      dataset.metadata.png_chunks[std::string(name)].assign(data.begin(), data.end());
    }
  }
  left_out.note_in(dataset);
  make_upright(dataset, orientation);
}

void write_colour_chunks(png_structp png, const Metadata& metadata) {
  const auto write = [&](std::string_view name, ByteSpan data) {
    png_write_chunk(png, as_bytes(name).data(), data.data(), data.size());
  };
  for (const auto& [name, data] : metadata.png_chunks) {
    if (std::ranges::count(kColourChunks, name) > 0) write(name, data);
  }
  if (metadata.icc_profile.empty()) return;
  ByteWriter profile;
  profile.raw(as_bytes({"ICC profile\0\0", 13}));
  profile.raw(deflate_bytes(metadata.icc_profile));
  write("iCCP", profile.bytes);
}

}  // namespace

Dataset read_png(ByteSpan file, const ReadOptions& options) {
  const PngHandle handle(true);
  png_structp png = handle.png;
  png_infop info = handle.info;
  MemoryFile source{file};
  png_set_read_fn(png, &source, [](png_structp self, png_bytep target, std::size_t size) {
    if (static_cast<MemoryFile*>(png_get_io_ptr(self))->read(target, size) != size) {
      refuse("the PNG file is cut short");
    }
  });
  png_set_crc_action(png, PNG_CRC_ERROR_QUIT, PNG_CRC_ERROR_QUIT);
  png_set_keep_unknown_chunks(png, PNG_HANDLE_CHUNK_NEVER, nullptr, -1);
  png_read_info(png, info);
  const std::size_t height = png_get_image_height(png, info);
  const std::array<std::size_t, 2> pixels = {height, png_get_image_width(png, info)};
  checked_size(Dtype::u8, pixels, options);
  require_stored(png_get_rowbytes(png, info) * height / kMaxDeflateRatio, file.size());

  const bool palette = png_get_color_type(png, info) == PNG_COLOR_TYPE_PALETTE;
  const int bits = png_get_bit_depth(png, info);
  png_set_expand(png);
  png_set_swap(png);
  const int passes = png_set_interlace_handling(png);
  png_read_update_info(png, info);
  const Dtype dtype = png_get_bit_depth(png, info) == 16 ? Dtype::u16 : Dtype::u8;
  Dataset dataset{make_image(dtype, {height, pixels[1], png_get_channels(png, info)}, options)};
  const std::size_t row_size = dataset.array.data.size() / height;
  for (int pass = 0; pass < passes; ++pass) {
    for (std::size_t y = 0; y < height; ++y) {
      png_read_row(png, dataset.array.data.data() + y * row_size, nullptr);
    }
  }
  png_read_end(png, nullptr);
  if (palette) {
    dataset.notes.emplace_back(kPaletteNote);
  } else if (bits < 8) {
    dataset.notes.push_back(std::to_string(bits) + "-bit grey is scaled to 0 to 255");
  }
  mark_alpha(dataset);
  read_extra_chunks(file, dataset);
  return dataset;
}

void write_png(const Dataset& dataset, const Sink& sink) {
  const Array& array = dataset.array;
  const std::string holds = "PNG holds one picture of u8 or u16 with up to 4 channels";
  if (array.dtype != Dtype::u8 && array.dtype != Dtype::u16) refuse_output(array, holds);
  const ImageShape shape = picture_shape(dataset, holds);
  constexpr std::array kColourTypes = {PNG_COLOR_TYPE_GRAY, PNG_COLOR_TYPE_GRAY_ALPHA,
                                       PNG_COLOR_TYPE_RGB, PNG_COLOR_TYPE_RGB_ALPHA};

  const PngHandle handle(false);
  png_structp png = handle.png;
  Sink target = sink;
  png_set_write_fn(
      png, &target,
      [](png_structp self, png_bytep bytes, std::size_t size) {
        (*static_cast<Sink*>(png_get_io_ptr(self)))({bytes, size});
      },
      [](png_structp) {});
  png_set_compression_buffer_size(png, 1 << 16);
  png_set_IHDR(png, handle.info, shape.width, shape.height, array.dtype == Dtype::u8 ? 8 : 16,
               kColourTypes.at(shape.channels - 1), PNG_INTERLACE_NONE,
               PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
  png_write_info(png, handle.info);
  write_colour_chunks(png, dataset.metadata);
  png_set_swap(png);
  const std::size_t row_size = array.data.size() / shape.height;
  for (std::size_t y = 0; y < shape.height; ++y) png_write_row(png, &array.data[y * row_size]);
  png_write_end(png, nullptr);
}

}  // namespace thb::io
