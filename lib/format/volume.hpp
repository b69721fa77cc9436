// How the codec sees samples: as a volume of up to three axes, with channels.
#pragma once

#include "base/grid.hpp"
#include "format/numbers.hpp"

namespace thb::codec {

/// Borrowed samples, x first. Strides are in bytes. The encoder only reads through `data`.
struct Volume {
  char* data = nullptr;
  Dtype dtype = Dtype::f32;
  Extent extent = {1, 1, 1};
  std::array<std::ptrdiff_t, 3> stride = {};
  std::size_t channels = 1;
  std::ptrdiff_t channel_stride = 0;

  char* at(std::size_t channel, const Extent& index) const {
    std::ptrdiff_t offset = static_cast<std::ptrdiff_t>(channel) * channel_stride;
    for (int a = 0; a < 3; ++a) offset += static_cast<std::ptrdiff_t>(index[a]) * stride[a];
    return data + offset;
  }

  Volume part(const Box& box) const {
    Volume result = *this;
    result.data = at(0, {box[0].begin, box[1].begin, box[2].begin});
    result.extent = extent_of(box);
    return result;
  }

  Volume some_channels(Range range) const {
    Volume result = *this;
    result.data = at(range.begin, {});
    result.channels = length(range);
    return result;
  }

  Volume channel(std::size_t c) const { return some_channels({c, c + 1}); }
  Volume slice(std::size_t z) const { return part({{{0, extent[0]}, {0, extent[1]}, {z, z + 1}}}); }

  /// A flat volume's channels as the slices of one channel.
  Volume stacked_bands() const {
    return {data, dtype, {extent[0], extent[1], channels}, {stride[0], stride[1], channel_stride}};
  }

  std::size_t samples() const { return volume(extent) * channels; }
  std::size_t bytes() const { return samples() * size_of(dtype); }

  /// The same type and extent at `memory`, channels fastest, with `pixel` bytes for each place.
  /// 0 leaves no gaps.
  Volume packed_at(const void* memory, std::size_t pixel = 0) const;

  /// The same samples in the same order, with rows joined where they follow on in memory.
  Volume with_long_rows() const;
};

/// Calls visit(T{}) with the unsigned type of `size` bytes.
template <class Visitor>
decltype(auto) with_bits(std::size_t size, Visitor&& visit) {
  if (size == 1) return visit(std::uint8_t{});
  if (size == 2) return visit(std::uint16_t{});
  if (size == 4) return visit(std::uint32_t{});
  return visit(std::uint64_t{});
}

template <class T>
T load_unaligned(const char* at) {
  T value;
  std::memcpy(static_cast<void*>(&value), at, sizeof value);
  return value;
}

inline SampleBits load_bits(const char* at, std::size_t size) {
  return with_bits(size, [&]<class T>(T) -> SampleBits { return load_unaligned<T>(at); });
}

inline void store_bits(char* at, std::size_t size, SampleBits bits) {
  with_bits(size, [&](auto type) { std::memcpy(at, &bits, sizeof type); });
}

/// Both have one size of sample, one extent and as many channels.
void copy_volume(const Volume& from, const Volume& to);

/// Blocks of at most `size` places that follow each other in the volume's order.
Tiling consecutive_blocks(const Extent& extent, std::size_t size);

}  // namespace thb::codec
