#include "format/packed.hpp"

#include <zstd.h>
#include <zstd_errors.h>

#include <new>

namespace thb::codec {
namespace {

constexpr std::array<std::uint8_t, 4> kMagic = {0x28, 0xb5, 0x2f, 0xfd};  // Files leave it out.

Bytes transposed(const Bytes& bytes, std::size_t columns) {
  const std::size_t rows = bytes.size() / columns;
  Bytes turned(bytes.size());
  const std::uint8_t* __restrict from = bytes.data();
  std::uint8_t* __restrict to = turned.data();
  for (std::size_t row = 0; row < rows; ++row) {
    for (std::size_t column = 0; column < columns; ++column)
      to[column * rows + row] = from[row * columns + column];
  }
  return turned;
}

void difference(Bytes& bytes, const Volume& block, bool undo) {
  with_bits(size_of(block.dtype), [&]<class Bits>(Bits) {
    char* samples = reinterpret_cast<char*>(bytes.data());
    for (std::size_t c = 0; c < block.channels; ++c) {
      Bits before = 0;
      for (std::size_t i = c; i < bytes.size() / sizeof(Bits); i += block.channels) {
        const auto own = load_unaligned<Bits>(samples + i * sizeof(Bits));
        const auto changed = static_cast<Bits>(undo ? own + before : own - before);
        std::memcpy(samples + i * sizeof(Bits), &changed, sizeof(Bits));
        before = undo ? changed : own;
      }
    }
  });
}

void require_memory(std::size_t result) {
  if (ZSTD_getErrorCode(result) == ZSTD_error_memory_allocation) throw std::bad_alloc();
}

}  // namespace

Bytes pack(const Volume& block, Filter filter, int level) {
  Bytes bytes(block.bytes());
  copy_volume(block, block.packed_at(bytes.data()));
  if (filter == Filter::differenced) difference(bytes, block, false);
  if (filter != Filter::none) bytes = transposed(bytes, block.channels * size_of(block.dtype));
  const std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> context(ZSTD_createCCtx(),
                                                                     ZSTD_freeCCtx);
  if (context == nullptr) throw std::bad_alloc();
  const auto set = [&](ZSTD_cParameter parameter, int value) {
    ZSTD_CCtx_setParameter(context.get(), parameter, value);
  };
  set(ZSTD_c_compressionLevel, level);
  // The quick levels forget soon, but values and rows come again from far away.
  constexpr int kHighestQuickLevel = 4;
  if (level <= kHighestQuickLevel && bytes.size() > 1 << 20) {
    set(ZSTD_c_windowLog, 23);
    set(ZSTD_c_hashLog, 20);
    set(ZSTD_c_chainLog, 18);
  }
  const Buffer<std::uint8_t> stream({ZSTD_compressBound(bytes.size()), 1, 1});
  const std::size_t size =
      ZSTD_compress2(context.get(), stream.data, stream.extent[0], bytes.data(), bytes.size());
  // With room for the worst case, only memory can be lacking.
  if (ZSTD_isError(size) != 0) throw std::bad_alloc();
  return {stream.data + kMagic.size(), stream.data + size};
}

Bytes unpack(ByteSpan stream, const Volume& block, Filter filter) {
  ByteWriter frame;
  frame.raw(kMagic);
  frame.raw(stream);
  Bytes bytes(block.bytes());
  const std::size_t size =
      ZSTD_decompress(bytes.data(), bytes.size(), frame.bytes.data(), frame.bytes.size());
  require_memory(size);
  require_intact(size == bytes.size(), "a packed block does not unpack");
  if (filter != Filter::none) bytes = transposed(bytes, volume(block.extent));
  if (filter == Filter::differenced) difference(bytes, block, true);
  return bytes;
}

}  // namespace thb::codec
