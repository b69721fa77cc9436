// How the codec sees the caller's array: a stack of volumes, each with up to three axes.
#pragma once

#include "base/grid.hpp"

namespace thb::codec {

/// A sample's bits, zero-extended.
using SampleBits = std::uint64_t;

/// Borrowed samples, x first. Strides are in bytes. The encoder only reads through `data`.
struct Volume {
  char* data = nullptr;
  Dtype dtype = Dtype::f32;
  Extent extent = {1, 1, 1};
  std::array<std::ptrdiff_t, 3> stride = {};
  std::size_t channels = 1;
  std::ptrdiff_t channel_stride = 0;

  char* at(std::size_t channel, const Extent& index) const {
    char* sample = data + static_cast<std::ptrdiff_t>(channel) * channel_stride;
    for (int a = 0; a < 3; ++a) sample += static_cast<std::ptrdiff_t>(index[a]) * stride[a];
    return sample;
  }

  Volume part(const Box& box) const {
    Volume result = *this;
    result.data = at(0, {box[0].begin, box[1].begin, box[2].begin});
    result.extent = extent_of(box);
    return result;
  }

  std::size_t samples() const { return volume(extent) * channels; }

  /// Samples are numbered with x fastest and the channel slowest.
  char* numbered(std::size_t number) const;
  SampleBits bits(std::size_t number) const;
};

/// The role of each of an array's axes. It follows from the shape alone.
struct Arrangement {
  static constexpr int kNone = -1;
  static constexpr std::size_t kThin = 16;         ///< Shorter axes go after the others.
  static constexpr std::size_t kMaxChannels = 64;  ///< More are coded as a stack.

  Arrangement(std::span<const std::size_t> shape, bool channels);

  std::array<int, 3> spatial = {kNone, kNone,
                                kNone};  ///< The array's axis for the codec's x, y, z.
  int channel = kNone;
  std::vector<int> stacked;  ///< Slowest first.

  /// The volume of `view` at index 0 of every stacked axis.
  Volume first_volume(const void* data, Dtype dtype, std::span<const std::size_t> shape,
                      std::span<const std::ptrdiff_t> strides) const;

  /// The number of volumes.
  std::size_t depth(std::span<const std::size_t> shape) const;

  /// The position of volume number `index` along each stacked axis.
  std::vector<std::size_t> position(std::span<const std::size_t> shape, std::size_t index) const;

  /// The codec's axes in the user's order: x, the array's fastest, first.
  std::vector<int> user_order() const;
};

}  // namespace thb::codec
