#include "format/layout.hpp"

#include "format/header.hpp"

namespace thb::codec {

std::vector<int> long_axes(std::span<const std::size_t> shape, bool channels) {
  std::vector<int> axes;
  for (int a = 0; a < std::ssize(shape) - (channels ? 1 : 0); ++a) {
    if (shape[a] > 1) axes.push_back(a);
  }
  return axes;
}

Layout::Layout(std::vector<std::size_t> shape, bool channels, std::size_t fold)
    : shape_(std::move(shape)), channels_(channels) {
  const std::vector<int> all = long_axes(shape_, channels);
  folded_ = all.size() > 3;
  for (std::size_t i = 0; i < all.size(); ++i) {
    const std::size_t from_end = all.size() - 1 - i;
    axes_[!folded_ || from_end == 0 ? from_end : i < fold ? 2 : 1].push_back(all[i]);
  }
  Extent lengths = this->shape(Dtype::u8).extent;
  for (const int a : {0, 1, 0}) {
    if (std::min(lengths[a], kThin) >= std::min(lengths[a + 1], kThin)) continue;
    std::swap(lengths[a], lengths[a + 1]);
    std::swap(axes_[a], axes_[a + 1]);
  }
}

Volume Layout::shape(Dtype dtype) const {
  Volume result{.dtype = dtype, .channels = channels_ ? shape_.back() : 1};
  for (int a = 0; a < 3; ++a) {
    for (const int axis : axes_[a]) result.extent[a] *= shape_[axis];
  }
  return result;
}

std::optional<Volume> Layout::volume_of(const View& view) const {
  Volume result{static_cast<char*>(const_cast<void*>(view.data)), view.dtype};
  for (int a = 0; a < 3; ++a) {
    for (const int axis : axes_[a]) {
      const auto span = static_cast<std::ptrdiff_t>(view.shape[axis]) * view.strides[axis];
      if (axis != axes_[a].front() && result.stride[a] != span) return {};
      result.extent[a] *= view.shape[axis];
      result.stride[a] = view.strides[axis];
    }
  }
  if (channels_) {
    result.channels = view.shape.back();
    result.channel_stride = view.strides.back();
  }
  return result;
}

Window Layout::window(std::span<const Range> region) const {
  Window result{.channels = channels_ ? region.back() : Range{0, 1}};
  for (int a = 0; a < 3; ++a) {
    std::size_t first = 0, last = 0;
    for (const int axis : axes_[a]) {
      first = first * shape_[axis] + region[axis].begin;
      last = last * shape_[axis] + region[axis].end - 1;
    }
    result.box[a] = {first, last + 1};
  }
  return result;
}

std::pair<Volume, View> Layout::hold(const void* memory, Dtype dtype,
                                     std::span<const Range> region) const {
  const Window held = window(region);
  const auto size = static_cast<std::ptrdiff_t>(size_of(dtype));
  const Extent extent = extent_of(held.box);
  Volume volume{static_cast<char*>(const_cast<void*>(memory)),
                dtype,
                extent,
                {},
                length(held.channels),
                size};
  View view{memory, dtype, shape_of(region), std::vector(region.size(), size)};
  std::array order = {0, 1, 2};
  std::ranges::sort(order, [&](int a, int b) { return axes_[a] > axes_[b]; });
  std::ptrdiff_t step = size * static_cast<std::ptrdiff_t>(volume.channels);
  for (const int a : order) {
    std::ptrdiff_t stride = volume.stride[a] = step;
    for (auto axis = axes_[a].rbegin(); axis != axes_[a].rend(); ++axis) {
      view.strides[*axis] = stride;
      stride *= static_cast<std::ptrdiff_t>(shape_[*axis]);
    }
    step *= static_cast<std::ptrdiff_t>(extent[a]);
  }
  return {volume, view};
}

}  // namespace thb::codec
