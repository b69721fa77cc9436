// Takes the place of io/deflate.cpp, since zlib comes only as a library for the host.
#include "io/formats.hpp"

#define STB_IMAGE_IMPLEMENTATION
#define STB_IMAGE_STATIC
#define STBI_ONLY_PNG
#define STBI_NO_STDIO
#include <stb/stb_image.h>

#include <algorithm>

namespace thb::io {

Bytes inflate_bytes(ByteSpan stream, std::uint64_t max_bytes) {
  const std::uint64_t most = std::min(max_bytes, kMaxDeflateRatio * stream.size());
  // A stream does not say how long it will be, and stb fails alike if it has too little room.
  for (std::uint64_t room = 8 * std::uint64_t{stream.size()};; room *= 4) {
    Bytes bytes(std::min(room, most));
    const int size = stbi_zlib_decode_buffer(
        reinterpret_cast<char*>(bytes.data()), static_cast<int>(bytes.size()),
        reinterpret_cast<const char*>(stream.data()), static_cast<int>(stream.size()));
    if (size < 0 && room < most) continue;
    if (size < 0) refuse("its metadata does not inflate");
    bytes.resize(size);
    return bytes;
  }
}

}  // namespace thb::io
