// Reading JPEG, BMP, GIF, PSD, Radiance HDR and TGA through stb_image. It believes a header and
// pads a short file with zeros, so each file is looked over first and its reads are watched.
#include <stb_image.h>

#include <algorithm>
#include <cstdio>
#include <cstring>
#include <map>

#include "base/bytes.hpp"
#include "io/formats.hpp"
#include "io/image/image.hpp"

namespace thb::io {
namespace {

enum class Kind { none, jpeg, bmp, gif, psd, hdr, tga };

// TGA has no signature, so its header has to make sense.
bool is_tga(ByteSpan file) {
  if (file.size() < 18 || file[1] > 1 || (file[17] & 0xc0) != 0) return false;
  const int type = file[2] & ~8;  // 8 marks run-length coding.
  const int bits = file[16];
  return (file[1] == 1 ? type == 1 : type == 2 || type == 3) &&
         (bits == 8 || bits == 15 || bits == 16 || bits == 24 || bits == 32) &&
         little_endian(file, 12, 2) > 0 && little_endian(file, 14, 2) > 0;
}

Kind kind_of(ByteSpan file) {
  if (has_magic(file, "\xff\xd8\xff")) return Kind::jpeg;
  if (has_magic(file, "BM") && has_magic(file, {"\0\0\0", 3}, 15)) return Kind::bmp;
  if (has_magic(file, "GIF87a") || has_magic(file, "GIF89a")) return Kind::gif;
  if (has_magic(file, "8BPS")) return Kind::psd;
  if (has_magic(file, "#?RADIANCE\n") || has_magic(file, "#?RGBE\n")) return Kind::hdr;
  return is_tga(file) ? Kind::tga : Kind::none;
}

// What a look at the file found.
struct Survey {
  int orientation = 1;
  Bytes icc_profile = {};
  int channels = 0;  // 0 leaves the choice to stb_image.
};

Survey survey_jpeg(ByteSpan file) {
  Survey survey;
  std::map<int, ByteSpan> profile_parts;
  bool cmyk = false;
  bool has_quantiser = false;
  bool has_codes = false;
  for (ByteReader in{file.subspan(2)};;) {
    while (in.fixed<std::uint8_t>() != 0xff) continue;
    int marker = 0xff;
    while (marker == 0xff) marker = in.fixed<std::uint8_t>();
    require_intact(marker != 0xd9, "the JPEG image has no pixel data");
    if (marker == 0xda) break;  // The start of the scan.
    const ByteSpan data = in.raw(big_endian(in.raw(2), 0, 2) - 2);
    has_quantiser |= marker == 0xdb;
    has_codes |= marker == 0xc4;
    if (marker >= 0xc0 && marker <= 0xc2) cmyk = big_endian(data, 5, 1) == 4;
    if (marker == 0xe1 && has_magic(data, {"Exif\0\0", 6})) {
      survey.orientation = exif_orientation(data.subspan(6));
    } else if (marker == 0xe2 && has_magic(data, {"ICC_PROFILE\0", 12}) && data.size() > 14) {
      profile_parts[data[12]] = data.subspan(14);
    }
  }
  if (!has_quantiser || !has_codes) refuse("the JPEG image lacks its Huffman or quantiser tables");
  if (cmyk) return survey;  // It becomes RGB, which its profile does not describe.
  for (const auto& [number, part] : profile_parts) {
    survey.icc_profile.insert(survey.icc_profile.end(), part.begin(), part.end());
  }
  return survey;
}

Survey survey_bmp(ByteSpan file) {
  Survey survey;
  const std::size_t header_size = little_endian(file, 14, 4);
  if (header_size < 40) return survey;
  const std::size_t palette = 14 + header_size;
  const std::size_t pixels = little_endian(file, 10, 4);
  require_intact(pixels >= palette && pixels <= file.size(), "its pixels lie outside it");
  if (little_endian(file, 28, 2) <= 8) {
    bool grey = true;
    for (std::size_t at = palette; at + 4 <= pixels; at += 4) {
      grey = grey && file[at] == file[at + 1] && file[at] == file[at + 2];
    }
    if (grey) survey.channels = 1;
  }
  if (header_size == 124 && has_magic(file, "DEBM", 70)) {
    ByteReader in{file};
    in.raw(14 + little_endian(file, 126, 4));
    const ByteSpan profile = in.raw(little_endian(file, 130, 4));
    survey.icc_profile.assign(profile.begin(), profile.end());
  }
  return survey;
}

Survey survey_gif(ByteSpan file) {
  ByteReader in{file};
  const auto skip_palette = [&](int flags) { in.raw((flags & 0x80) != 0 ? 6 << (flags & 7) : 0); };
  skip_palette(in.raw(13)[10]);
  int frames = 0;
  bool transparent = false;
  for (int block = 0; !in.rest.empty() && (block = in.fixed<std::uint8_t>()) != ';';) {
    require_intact(block == ',' || block == '!', "it has an unknown GIF block");
    if (block == ',') {
      skip_palette(in.raw(9)[8]);
      ++frames;
    }
    const bool control = in.fixed<std::uint8_t>() == 0xf9 && block == '!';
    transparent |= control && (little_endian(in.rest, 1, 1) & 1) != 0;
    while (!in.raw(in.fixed<std::uint8_t>()).empty()) continue;
  }
  if (frames > 1) refuse("animated GIF is not supported; save its frames as pages of a TIFF");
  return {.channels = transparent ? 4 : 3};
}

// A lower bound on the size of a file of this many pixels.
std::uint64_t fewest_bytes(Kind kind, ByteSpan file, std::uint64_t pixels) {
  switch (kind) {
    case Kind::jpeg:  // A bit for each block of 8x8.
      return pixels / 512;
    case Kind::bmp:
      return pixels * little_endian(file, little_endian(file, 14, 4) < 40 ? 24 : 28, 2) / 8;
    case Kind::gif:  // 12 bits for the longest string.
      return pixels / 4096;
    case Kind::tga:
      return (file[2] & 8) != 0 ? pixels / 128 : 18 + file[0] + pixels * ((file[16] + 7) / 8);
    default:  // Runs of at most 128 pixels.
      return pixels / 128;
  }
}

struct Source {
  MemoryFile file;
  bool overrun = false;
};

constexpr stbi_io_callbacks kCallbacks = {
    [](void* data, char* target, int size) {
      auto* source = static_cast<Source*>(data);
      const auto got = static_cast<int>(source->file.read(target, size));
      source->overrun |= got == 0 && size > 0;
      return got;
    },
    [](void* data, int count) { static_cast<Source*>(data)->file.seek(count, SEEK_CUR); },
    [](void* data) -> int {
      const MemoryFile& file = static_cast<Source*>(data)->file;
      return file.position >= file.input.size() ? 1 : 0;
    }};

// stb_image 2.27 never returns from run-length coded HDR that is cut short or has an empty run.
void check_hdr_runs(ByteSpan file, std::size_t height, std::size_t width) {
  const std::string_view text = as_text(file);
  const std::size_t blank = text.find("\n\n");
  const std::size_t end = blank == text.npos ? blank : text.find('\n', blank + 2);
  require_intact(end != text.npos, "it ends too early");
  ByteReader in{file.subspan(end + 1)};
  if (width < 8 || width >= 32768 || !has_magic(in.rest, "\2\2") ||
      big_endian(in.rest, 2, 1) >= 128) {
    return require_stored(height * width * 4, in.rest.size());
  }
  for (std::size_t plane = 0; plane < height * 4; ++plane) {
    if (plane % 4 == 0) {
      require_intact(big_endian(in.raw(4), 0, 4) == 0x02020000 + width, "a row has no header");
    }
    for (std::size_t x = 0; x < width;) {
      const std::size_t code = in.fixed<std::uint8_t>();
      require_intact(code > 0, "it has an empty run");
      in.raw(code > 128 ? 1 : code);
      x += code > 128 ? code - 128 : code;
    }
  }
}

[[noreturn]] void refuse_image() {
  const char* reason = stbi_failure_reason();
  refuse(std::string("the image is damaged, or of a kind that is not supported (") +
         (reason != nullptr ? reason : "no reason given") + ")");
}

}  // namespace

bool is_stb_image(ByteSpan file) {
  return kind_of(file) != Kind::none;
}

Dataset read_stb_image(ByteSpan file, const ReadOptions& options) {
  const Kind kind = kind_of(file);
  Survey survey = kind == Kind::jpeg  ? survey_jpeg(file)
                  : kind == Kind::bmp ? survey_bmp(file)
                  : kind == Kind::gif ? survey_gif(file)
                                      : Survey{};
  if (kind == Kind::psd && big_endian(file, 12, 2) == 3) survey.channels = 3;

  int width = 0;
  int height = 0;
  int channels = 0;
  const int size = static_cast<int>(std::min<std::size_t>(file.size(), INT32_MAX));
  if (stbi_info_from_memory(file.data(), size, &width, &height, &channels) == 0) refuse_image();
  // A BMP that is stored from the top down has a negative height.
  ImageShape shape = {static_cast<std::size_t>(std::abs(std::int64_t{height})),
                      static_cast<std::uint32_t>(width)};
  const Dtype dtype = kind == Kind::hdr                                    ? Dtype::f32
                      : kind == Kind::psd && big_endian(file, 22, 2) == 16 ? Dtype::u16
                                                                           : Dtype::u8;
  if (checked_size(dtype, shape.axes(), options) == 0) refuse("the image has no pixels");
  require_stored(fewest_bytes(kind, file, shape.height * shape.width), file.size());
  if (kind == Kind::hdr) check_hdr_runs(file, shape.height, shape.width);

  Source source{{file}};
  const auto load = [&](auto* loader) -> void* {
    return loader(&kCallbacks, &source, &width, &height, &channels, survey.channels);
  };
  const std::unique_ptr<void, decltype(&stbi_image_free)> pixels(
      dtype == Dtype::f32   ? load(stbi_loadf_from_callbacks)
      : dtype == Dtype::u16 ? load(stbi_load_16_from_callbacks)
                            : load(stbi_load_from_callbacks),
      stbi_image_free);
  if (source.overrun) refuse("the image is cut short");
  if (!pixels) refuse_image();

  shape = {static_cast<std::size_t>(height), static_cast<std::size_t>(width),
           static_cast<std::size_t>(survey.channels > 0 ? survey.channels : channels)};
  Dataset dataset{make_image(dtype, shape, options)};
  std::memcpy(dataset.array.data.data(), pixels.get(), dataset.array.data.size());
  make_upright(dataset.array, survey.orientation);
  dataset.metadata.icc_profile = std::move(survey.icc_profile);
  return dataset;
}

}  // namespace thb::io
