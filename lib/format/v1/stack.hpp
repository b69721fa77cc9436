// How format 1 sees an array: as a stack of volumes, each with up to three axes.
#pragma once

#include "format/volume.hpp"

namespace thb::codec::v1 {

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

}  // namespace thb::codec::v1
