#include "format/v1/stack.hpp"

namespace thb::codec::v1 {

Arrangement::Arrangement(std::span<const std::size_t> shape, bool channels) {
  const int rank = static_cast<int>(shape.size());
  std::vector<int> fastest_first;
  for (int axis = rank - 1; axis >= 0; --axis) {
    if (shape[axis] == 1) continue;
    const bool holds_channels = channels && axis == rank - 1;
    if (holds_channels && shape[axis] <= kMaxChannels) {
      channel = axis;
    } else if (!holds_channels && fastest_first.size() < 3) {
      fastest_first.push_back(axis);
    } else {
      stacked.insert(stacked.begin(), axis);
    }
  }
  std::ranges::stable_sort(fastest_first, std::greater(),
                           [&](int axis) { return std::min(shape[axis], kThin); });
  std::ranges::copy(fastest_first, spatial.begin());
}

Volume Arrangement::first_volume(const void* data, Dtype dtype, std::span<const std::size_t> shape,
                                 std::span<const std::ptrdiff_t> strides) const {
  Volume volume{static_cast<char*>(const_cast<void*>(data)), dtype};
  for (int a = 0; a < 3; ++a) {
    if (spatial[a] == kNone) continue;
    volume.extent[a] = shape[spatial[a]];
    volume.stride[a] = strides[spatial[a]];
  }
  if (channel != kNone) {
    volume.channels = shape[channel];
    volume.channel_stride = strides[channel];
  }
  return volume;
}

std::size_t Arrangement::depth(std::span<const std::size_t> shape) const {
  std::size_t count = 1;
  for (const int axis : stacked) count *= shape[axis];
  return count;
}

std::vector<std::size_t> Arrangement::position(std::span<const std::size_t> shape,
                                               std::size_t index) const {
  std::vector<std::size_t> at(stacked.size());
  for (std::size_t i = at.size(); i-- > 0;) {
    at[i] = index % shape[stacked[i]];
    index /= shape[stacked[i]];
  }
  return at;
}

std::vector<int> Arrangement::user_order() const {
  std::vector<int> order;
  for (int a = 0; a < 3 && spatial[a] != kNone; ++a) order.push_back(a);
  std::ranges::sort(order, std::greater(), [&](int a) { return spatial[a]; });
  return order;
}

}  // namespace thb::codec::v1
