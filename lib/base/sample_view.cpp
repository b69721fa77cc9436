#include "base/sample_view.hpp"

#include <cstring>

#include <thb/samples.hpp>

namespace thb {

std::vector<std::size_t> dimensions_of(std::span<const std::size_t> shape, bool channels) {
  std::vector<std::size_t> axes;
  for (std::size_t axis = shape.size() - (channels ? 1 : 0); axis-- > 0;) {
    if (shape[axis] != 1) axes.push_back(axis);
  }
  return axes;
}

SampleView::SampleView(const View& array, std::span<const std::size_t> axes,
                       std::optional<double> marker)
    : data(static_cast<const char*>(array.data)), dtype(array.dtype) {
  const std::vector<std::ptrdiff_t> all = checked_strides(array);
  for (std::size_t a = 0; a < axes.size(); ++a) {
    extent.at(a) = array.shape[axes[a]];
    strides[a] = all[axes[a]];
  }
  if (array.channels) {
    channels = array.shape.back();
    strides[3] = all.back();
  }
  nodata = NoData::of(marker, dtype);
}

void SampleView::read(const Box& box, std::size_t channel, double offset, double* out,
                      std::size_t stride) const {
  const auto count = static_cast<std::ptrdiff_t>(length(box[0]));
  const std::ptrdiff_t step = strides[0];
  with_type(dtype, [&]<class T>(T) {
    const auto load = [offset](const char* at) {
      T value;
      std::memcpy(&value, at, sizeof value);
      return static_cast<double>(value) - offset;
    };
    for_each_row(extent_of(box), [&](std::size_t y, std::size_t z) {
      const char* row = address({box[0].begin, box[1].begin + y, box[2].begin + z}, channel);
      if (step == sizeof(T)) {
        std::ptrdiff_t x = 0;
        for (; std::is_same_v<T, float> && x + 4 <= count; x += 4) {  // These become vectors.
          std::array<T, 4> some;
          std::memcpy(&some, row + x * sizeof(T), sizeof some);
          for (int i = 0; i < 4; ++i) out[x + i] = static_cast<double>(some[i]) - offset;
        }
        for (; x < count; ++x) out[x] = load(row + x * sizeof(T));
      } else {
        for (std::ptrdiff_t x = 0; x < count; ++x) out[x] = load(row + x * step);
      }
      out += stride;
    });
  });
}

void SampleView::read_observed(const Box& box, std::size_t channel, double* out,
                               std::size_t stride) const {
  read(box, channel, 0, out, stride);
  for (std::size_t row = 0; row < length(box[1]) * length(box[2]); ++row, out += stride) {
    for (std::size_t x = 0; x < length(box[0]); ++x) {
      if (missing(out[x])) out[x] = NAN;
    }
  }
}

}  // namespace thb
