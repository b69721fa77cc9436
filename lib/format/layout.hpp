// How the axes of a part become the three of a volume.
#pragma once

#include "format/verbatim.hpp"

namespace thb::codec {

/// The axes that are longer than 1, slowest first, without that of the channels.
std::vector<int> long_axes(std::span<const std::size_t> shape, bool channels);

/// With more than three long axes, the first `fold` of them are joined into one, and so are the
/// others but the last.
class Layout {
 public:
  static constexpr std::size_t kThin = 16;  ///< Shorter axes go after the others.

  Layout() = default;
  Layout(std::vector<std::size_t> shape, bool channels, std::size_t fold);

  bool folded() const { return folded_; }

  /// The array's axes that make up one of the volume's, slowest first.
  const std::vector<int>& axes(int axis) const { return axes_[axis]; }

  /// The extent and the channels, without data.
  Volume shape(Dtype dtype) const;

  /// `view` has strides. It holds the part, or, unless that is folded, a region of it. The result
  /// is empty if joined axes do not follow on in memory.
  std::optional<Volume> volume_of(const View& view) const;

  /// The smallest window that holds a region of the part.
  Window window(std::span<const Range> region) const;

  /// Lays `window` out at `memory` in the array's order. Returns that, and the region in it.
  std::pair<Volume, View> hold(const void* memory, Dtype dtype,
                               std::span<const Range> region) const;

 private:
  std::vector<std::size_t> shape_;
  bool channels_ = false;
  bool folded_ = false;
  std::array<std::vector<int>, 3> axes_;
};

}  // namespace thb::codec
