#include "io/picture/stb.hpp"

#include <stb_image.h>

#include <algorithm>
#include <cstdio>
#include <cstring>
#include <utility>

#include <thb/bytes.hpp>

namespace thb::io {
namespace {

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

Array decode_with_stb(ByteSpan file, Dtype dtype, std::size_t channels,
                      std::uint64_t most_pixels_per_byte, const ReadOptions& options) {
  int width = 0;
  int height = 0;
  int stored = 0;
  const int size = static_cast<int>(std::min<std::size_t>(file.size(), INT32_MAX));
  if (stbi_info_from_memory(file.data(), size, &width, &height, &stored) == 0) refuse_image();
  // A BMP that is stored from the top down has a negative height.
  const ImageShape shape = {static_cast<std::size_t>(std::abs(std::int64_t{height})),
                            static_cast<std::uint32_t>(width),
                            channels > 0 ? channels : static_cast<std::size_t>(stored)};
  if (checked_size(dtype, shape.axes(), options) == 0) refuse("the image has no pixels");
  require_stored(shape.height * shape.width / most_pixels_per_byte, file.size());
  if (dtype == Dtype::f32) check_hdr_runs(file, shape.height, shape.width);

  Source source{{file}};
  const auto load = [&](auto* loader) -> void* {
    return loader(&kCallbacks, &source, &width, &height, &stored, static_cast<int>(shape.channels));
  };
  const std::unique_ptr<void, decltype(&stbi_image_free)> pixels(
      dtype == Dtype::f32 ? load(stbi_loadf_from_callbacks) : load(stbi_load_from_callbacks),
      stbi_image_free);
  if (source.overrun) refuse("the image is cut short");
  if (!pixels) refuse_image();
  require_intact(std::cmp_equal(height, shape.height) && std::cmp_equal(width, shape.width),
                 "its size is ambiguous");
  Array array = make_image(dtype, shape, options);
  std::memcpy(array.data.data(), pixels.get(), array.data.size());
  return array;
}

Dataset read_hdr(ByteSpan file, const ReadOptions& options) {
  return {decode_with_stb(file, Dtype::f32, 3, kLongestRun, options)};
}

}  // namespace thb::io
