#include "io/image/image.hpp"

#include <thb/bytes.hpp>
#include <thb/samples.hpp>

#include <algorithm>

#include "io/formats.hpp"
#include "io/image/tiff_tags.hpp"

namespace thb::io {
namespace {

// A copy of the samples, taken to have `shape`, in which axis `from` has moved to place `to`.
Array with_axis_moved(const Array& array, std::vector<std::size_t> shape, std::size_t from,
                      std::size_t to) {
  View view{array.data.data(), array.dtype, std::move(shape)};
  view.strides = checked_strides(view);
  for (; from != to; from += from < to ? 1 : -1) {
    const std::size_t next = from < to ? from + 1 : from - 1;
    std::swap(view.shape[from], view.shape[next]);
    std::swap(view.strides[from], view.strides[next]);
  }
  Array moved = make_array(array.dtype, view.shape);
  copy_samples(view, moved.mutable_view());
  return moved;
}

}  // namespace

std::vector<std::size_t> ImageShape::axes() const {
  if (channels == 1) return {height, width};
  return {height, width, channels};
}

Array make_image(Dtype dtype, const ImageShape& shape, const ReadOptions& options) {
  if (checked_size(dtype, shape.axes(), options) == 0) refuse("the image has no pixels");
  return make_array(dtype, shape.axes(), shape.channels > 1);
}

std::pair<std::vector<std::size_t>, std::size_t> split_channels(const Array& array,
                                                                std::size_t most_axes) {
  std::vector<std::size_t> axes = array.shape;
  std::size_t channels = 1;
  if (array.channels || (axes.size() > most_axes && axes.back() <= 4)) {
    channels = axes.back();
    axes.pop_back();
  }
  while (axes.size() > most_axes && std::ranges::count(axes, 1) > 0) {
    axes.erase(std::ranges::find(axes, 1));
  }
  return {axes, channels};
}

ImageShape picture_shape(const Dataset& dataset, const std::string& holds) {
  const Array& array = dataset.array;
  const auto [axes, channels] = split_channels(array, 2);
  if (axes.size() != 2 || channels > 4 || array.data.empty() ||
      std::max(axes[0], axes[1]) > INT32_MAX) {
    refuse_output(array, holds);
  }
  if (has_other_colour_model(dataset.metadata)) {
    refuse(holds + ", and this one is neither grey nor RGB; use .tif");
  }
  return {axes[0], axes[1], channels};
}

void make_upright(Array& array, int orientation) {
  if (orientation < 2 || orientation > 8) return;
  View view = array.view();
  view.strides = checked_strides(view);
  const std::size_t x = view.shape.size() - (array.channels ? 2 : 1);
  const std::size_t y = x - 1;
  const auto flip = [&](std::size_t axis) {
    view.data = static_cast<const char*>(view.data) +
                view.strides[axis] * static_cast<std::ptrdiff_t>(view.shape[axis] - 1);
    view.strides[axis] = -view.strides[axis];
  };
  if (orientation >= 5) {
    std::swap(view.shape[x], view.shape[y]);
    std::swap(view.strides[x], view.strides[y]);
  }
  // After the transposition, 5 to 8 need the same flips as 1 to 4.
  const int flips = (orientation - 1) % 4;
  if (flips == 1 || flips == 2) flip(x);
  if (flips >= 2) flip(y);
  Array upright = make_array(array.dtype, view.shape, array.channels);
  copy_samples(view, upright.mutable_view());
  array = std::move(upright);
}

void make_upright(Dataset& dataset, int orientation) {
  make_upright(dataset.array, orientation);
  dataset.turned = orientation > 1;
}

void fold_channels(Dataset& dataset, std::size_t axis) {
  Array& array = dataset.array;
  std::vector<std::size_t> shape = array.shape;
  if (!array.channels) shape.push_back(1);
  dataset.metadata.folding = {static_cast<std::uint32_t>(axis),
                              static_cast<std::uint32_t>(shape.back())};
  array = with_axis_moved(array, shape, axis, shape.size() - 2);
  array.shape.pop_back();
  array.shape.back() *= shape.back();
  array.channels = true;
}

void unfold_channels(Dataset& dataset) {
  if (!dataset.metadata.folding) return;
  const Folding folding = *dataset.metadata.folding;
  dataset.metadata.folding.reset();
  Array& array = dataset.array;
  std::vector<std::size_t> shape = array.shape;
  require_intact(shape.size() >= folding.axis + 3 && folding.samples > 0 &&
                     shape.back() % folding.samples == 0,
                 "its channels do not fit its samples");
  shape.back() /= folding.samples;
  shape.push_back(folding.samples);
  array = with_axis_moved(array, shape, shape.size() - 2, folding.axis);
  array.channels = folding.samples > 1;
  if (!array.channels) array.shape.pop_back();
}

Bytes pack_bits(ByteSpan values, int bits) {
  Bytes packed((values.size() * bits + 7) / 8);
  for (std::size_t i = 0; i < values.size(); ++i) {
    packed[i * bits / 8] |= values[i] << (8 - bits - i * bits % 8);
  }
  return packed;
}

bool has_grey_levels(const Array& array, std::uint32_t bits) {
  if (array.dtype != Dtype::u8 || (bits != 1 && bits != 2 && bits != 4)) return false;
  const int step = UINT8_MAX / ((1 << bits) - 1);
  return std::ranges::all_of(array.data, [&](int sample) { return sample % step == 0; });
}

void mark_alpha(Dataset& dataset) {
  if (dataset.array.channels && dataset.array.shape.back() % 2 == 0) {
    dataset.metadata.tiff_tags[kExtraSamples] = {kAlpha, 0};
  }
}

std::vector<double> alpha_ends(const Dataset& dataset) {
  const Array& array = dataset.array;
  const TiffTags& tags = dataset.metadata.tiff_tags;
  const std::size_t channels = array.channels ? array.shape.back() : 1;
  const auto extra = extra_samples_of(tags, photometric_of(tags, array.dtype, channels), channels);
  std::vector<double> ends;
  with_type(array.dtype, [&]<class T>(T) {
    const std::span samples(reinterpret_cast<const T*>(array.data.data()),
                            array.data.size() / sizeof(T));
    const double opaque = kIsFloat<T> ? 1
                          : dataset.metadata.maxval != 0
                              ? dataset.metadata.maxval
                              : static_cast<double>(std::numeric_limits<T>::max());
    for (std::size_t e = 0; e < extra.size(); ++e) {
      if (extra[e] != kAlpha && extra[e] != kPremultipliedAlpha) continue;
      for (const double end : {0.0, opaque}) {
        std::size_t count = 0;
        for (std::size_t i = channels - extra.size() + e; i < samples.size(); i += channels) {
          count += static_cast<double>(samples[i]) == end ? 1 : 0;
        }
        if (count > 0 && count < samples.size() / channels) ends.push_back(end);
      }
    }
  });
  return ends;
}

void refuse_variant(const std::string& variant) {
  refuse(variant + " is not supported; convert it to PNG or TIFF");
}

}  // namespace thb::io
