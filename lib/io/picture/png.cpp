// PNG through libpng. Its error callback throws, which libpng allows in place of longjmp.
#include <thb/bytes.hpp>
#include <thb/samples.hpp>

#include <png.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "io/image/exif.hpp"
#include "io/image/palette.hpp"
#include "io/image/tiff_tags.hpp"
#include "io/picture/picture.hpp"

namespace thb::io {
namespace {

// These are kept byte for byte, and never applied to the samples.
constexpr std::array<std::string_view, 4> kColourChunks = {"gAMA", "cHRM", "sRGB", "cICP"};
// Of the chunks that PNG does not mark as safe to copy, these stay true under a bound.
constexpr std::array<std::string_view, 8> kLastingChunks = {"bKGD", "cLLI", "mDCV", "pCAL",
                                                            "sBIT", "sCAL", "sPLT", "tIME"};
constexpr std::string_view kXmpKeyword = {"XML:com.adobe.xmp\0", 18};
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

ByteSpan after_zero(ByteSpan text) {
  ByteReader in{text};
  in.raw(std::ranges::find(text, 0) - text.begin() + 1);
  return in.rest;
}

// After its keyword, iTXt has a flag and a method for compression, a language and a translation.
Bytes xmp_of(ByteSpan chunk) {
  ByteReader in{after_zero(chunk)};
  const bool deflated = in.raw(2)[0] != 0;
  const ByteSpan text = after_zero(after_zero(in.rest));
  return deflated ? inflate_bytes(text, kMaxProfileBytes) : Bytes(text.begin(), text.end());
}

// Walks the chunks, whose checksums libpng has verified.
void read_extra_chunks(ByteSpan file, bool background_fits, Dataset& dataset) {
  Metadata& metadata = dataset.metadata;
  ByteReader in{file.subspan(8)};
  ByteSpan exif;
  LeftOut left_out;
  for (std::string_view name; name != "IEND";) {
    const std::uint64_t size = big_endian(in.raw(4), 0, 4);
    name = as_text(in.raw(4));
    const ByteSpan data = in.raw(size + 4).first(size);
    if (name == "acTL" && big_endian(data, 0, 4) > 1) {
      refuse("animated PNG is not supported; save its frames as pages of a TIFF");
    } else if (name == "eXIf") {
      exif = data.subspan(has_magic(data, {"Exif\0\0", 6}) ? 6 : 0);
    } else if (name == "iTXt" && has_magic(data, kXmpKeyword)) {
      set_text(metadata.tiff_tags, kXmp, as_text(xmp_of(data)));
    } else if (name == "pHYs" && size == 9) {
      const bool metric = data[8] == 1;
      set_resolution(metadata.tiff_tags, big_endian(data, 0, 4), big_endian(data, 4, 4),
                     metric ? 100 : 1, metric ? kCentimetre : kNoUnit);
    } else if (name == "iCCP") {
      ByteReader profile{after_zero(data)};
      profile.raw(1);  // The method.
      metadata.icc_profile = inflate_bytes(profile.rest, kMaxProfileBytes);
    } else if (std::ranges::count(kColourChunks, name) > 0) {
      metadata.png_chunks[std::string(name)].assign(data.begin(), data.end());
    } else if (name[0] < 'a' || name == "tRNS" || name == "acTL" || name == "fcTL") {
      continue;
    } else if ((name[3] >= 'a' || std::ranges::count(kLastingChunks, name) > 0) &&
               (name != "bKGD" || background_fits)) {
      metadata.chunks.push_back({Chunk::png, std::string(name), {data.begin(), data.end()}});
    } else {
      left_out.add("the PNG chunk " + std::string(name));
    }
  }
  left_out.note_in(dataset);
  take_exif(dataset, exif);
}

Palette read_palette(png_structp png, png_infop info) {
  png_colorp colours = nullptr;
  int count = 0;
  png_get_PLTE(png, info, &colours, &count);
  png_bytep alpha = nullptr;
  int with_alpha = 0;
  png_get_tRNS(png, info, &alpha, &with_alpha, nullptr);
  Palette palette(count);
  for (int i = 0; i < count; ++i) {
    palette[i] = {colours[i].red, colours[i].green, colours[i].blue,
                  i < with_alpha ? alpha[i] : std::uint8_t{UINT8_MAX}};
  }
  return palette;
}

void put_palette(png_structp png, png_infop info, const Palette& palette) {
  std::vector<png_color> colours;
  Bytes alpha;
  for (const auto& [red, green, blue, opacity] : palette) {
    colours.push_back({red, green, blue});
    alpha.push_back(opacity);
  }
  while (!alpha.empty() && alpha.back() == UINT8_MAX) alpha.pop_back();
  png_set_PLTE(png, info, colours.data(), static_cast<int>(colours.size()));
  if (!alpha.empty())
    png_set_tRNS(png, info, alpha.data(), static_cast<int>(alpha.size()), nullptr);
}

void put_resolution(png_structp png, png_infop info, Resolution resolution) {
  // Without a unit only the ratio counts, and fractions of a pixel would be rounded away.
  const bool whole =
      resolution.x == std::round(resolution.x) && resolution.y == std::round(resolution.y);
  const double factor = resolution.metric || whole ? 1 : 1e6 / std::max(resolution.x, resolution.y);
  png_set_pHYs(png, info, to_sample<std::int32_t>(resolution.x * factor),
               to_sample<std::int32_t>(resolution.y * factor),
               resolution.metric ? PNG_RESOLUTION_METER : PNG_RESOLUTION_UNKNOWN);
}

// In the order of writing. Those that must come before a palette are first, up to `early`.
struct Extras {
  std::vector<Chunk> chunks = {};
  std::size_t early = 0;
};

Extras extra_chunks(const Metadata& metadata, std::size_t channels, bool palette, Losses& lost) {
  Extras extras;
  std::vector<Chunk>& chunks = extras.chunks;
  const auto add = [&](const std::string& name, std::initializer_list<ByteSpan> parts) {
    ByteWriter out;
    for (const ByteSpan part : parts) out.raw(part);
    chunks.push_back({Chunk::png, name, std::move(out.bytes)});
  };
  for (const auto& [name, data] : metadata.png_chunks) {
    if (std::ranges::count(kColourChunks, name) > 0) add(name, {data});
  }
  if (!metadata.icc_profile.empty())
    add("iCCP", {as_bytes({"ICC profile\0\0", 13}), deflate_bytes(metadata.icc_profile)});
  extras.early = chunks.size();
  for (const Chunk& chunk : metadata.chunks) {
    if (chunk.kind != Chunk::png || chunk.name.size() != 4 || chunk.name[0] < 'a') continue;
    const std::size_t size = chunk.data.size();
    if ((chunk.name == "bKGD" && size != (palette        ? 1
                                          : channels < 3 ? 2
                                                         : 6)) ||
        (chunk.name == "sBIT" && size != (palette ? 3 : channels))) {
      lost.push_back("chunk " + chunk.name + " of other channels");
    } else if (chunk.name == "sBIT" || chunk.name == "cLLI" || chunk.name == "mDCV") {
      chunks.insert(chunks.begin() + static_cast<std::ptrdiff_t>(extras.early++), chunk);
    } else {
      chunks.push_back(chunk);
    }
  }
  for (Chunk& chunk : text_as_chunks(metadata.tiff_tags)) chunks.push_back(std::move(chunk));
  if (metadata.tiff_tags.contains(kXmp)) {
    Bytes xmp = metadata.tiff_tags.at(kXmp);
    if (metadata.orientation > 1 || metadata.tiff_tags.contains(kOrientation))
      reset_xmp_orientation(xmp);
    add("iTXt", {as_bytes(kXmpKeyword), Bytes(4), xmp});
  }
  if (!metadata.exif.empty()) add("eXIf", {metadata.exif});
  return extras;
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
  const bool expanded = !palette && bits < 8 && png_get_valid(png, info, PNG_INFO_tRNS) != 0;
  palette ? png_set_packing(png) : png_set_expand(png);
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
    set_palette(dataset, read_palette(png, info), bits);
  } else if (bits < 8) {
    dataset.metadata.scaled_bits = bits;
  }
  read_extra_chunks(file, !expanded, dataset);
  return dataset;
}

Losses write_png(const Dataset& dataset, Format, const Sink& sink) {
  const Metadata& metadata = dataset.metadata;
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
  const std::optional<Indexed> indexed = palette_of(dataset);
  const bool few_greys = shape.channels == 1 && has_grey_levels(array, metadata.scaled_bits);
  const int bits = indexed                    ? indexed->bits
                   : few_greys                ? static_cast<int>(metadata.scaled_bits)
                   : array.dtype == Dtype::u8 ? 8
                                              : 16;
  png_set_IHDR(png, handle.info, shape.width, shape.height, bits,
               indexed ? PNG_COLOR_TYPE_PALETTE : kColourTypes.at(shape.channels - 1),
               PNG_INTERLACE_NONE, PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
  if (indexed) put_palette(png, handle.info, indexed->palette);
  if (const auto resolution = upright_resolution(metadata))
    put_resolution(png, handle.info, *resolution);
  Losses lost;
  const Extras extras = extra_chunks(metadata, shape.channels, indexed.has_value(), lost);
  const auto write = [&](const Chunk& chunk) {
    png_write_chunk(png, as_bytes(chunk.name).data(), chunk.data.data(), chunk.data.size());
  };
  png_write_info_before_PLTE(png, handle.info);
  std::ranges::for_each(std::span(extras.chunks).first(extras.early), write);
  png_write_info(png, handle.info);
  std::ranges::for_each(std::span(extras.chunks).subspan(extras.early), write);
  png_set_swap(png);
  png_set_packing(png);  // It takes the low bits, which in a scaled grey repeat the high ones.
  const std::size_t row_size = array.data.size() / shape.height;
  for (std::size_t y = 0; y < shape.height; ++y) png_write_row(png, &array.data[y * row_size]);
  png_write_end(png, nullptr);
  return lost;
}

}  // namespace thb::io
