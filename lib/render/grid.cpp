#include "render/grid.hpp"

#include <cmath>
#include <cstring>

#include <thb/samples.hpp>

namespace thb::render {

std::vector<std::size_t> dimension_axes(std::span<const std::size_t> shape, bool channels) {
  std::vector<std::size_t> axes;
  for (std::size_t axis = shape.size() - (channels ? 1 : 0); axis-- > 0 && axes.size() < 3;) {
    if (shape[axis] != 1) axes.push_back(axis);
  }
  return axes;
}

std::vector<double> markers_of(const Info& info) {
  std::vector<double> markers = info.fills;
  if (info.nodata) markers.push_back(*info.nodata);
  return markers;
}

Plane::Plane(const View& array, std::span<const std::size_t> axes, std::span<const double> markers)
    : first_(static_cast<const char*>(array.data)),
      dtype_(array.dtype),
      strides_(checked_strides(array)) {
  if (!axes.empty()) {
    width = array.shape[axes[0]];
    along_ = strides_[axes[0]];
  }
  if (axes.size() > 1) {
    height = array.shape[axes[1]];
    across_ = strides_[axes[1]];
  }
  if (array.channels) channels = array.shape.back();
  for (const double marker : markers) missing_.push_back(NoData::of(marker, dtype_));
}

std::vector<double> Plane::row(std::size_t y) const {
  std::vector<double> values(width * channels);
  with_type(dtype_, [&](auto sample) {
    for (std::size_t c = 0; c < channels; ++c) {
      const char* line = first_ + std::ptrdiff_t(y) * across_ + std::ptrdiff_t(c) * strides_.back();
      for (std::size_t x = 0; x < width; ++x) {
        std::memcpy(&sample, line + std::ptrdiff_t(x) * along_, sizeof sample);
        const auto value = static_cast<double>(sample);
        values[x * channels + c] = std::isfinite(value) ? value : NAN;
      }
    }
  });
  for (const NoData& rule : missing_) {
    for (double& value : values) value = rule.marks(value) ? NAN : value;
  }
  return values;
}

std::vector<double> spaced(Interval range, std::size_t count) {
  if (count == 1) return {std::lerp(range.lo, range.hi, 0.5)};
  // Multiplying first puts a position exactly on a sample whenever it should lie on one.
  std::vector<double> positions(count, range.hi);
  for (std::size_t i = 0; i + 1 < count; ++i) {
    const double at = range.lo + (range.hi - range.lo) * i / (count - 1);
    positions[i] = range.lo <= range.hi ? std::min(at, range.hi) : std::max(at, range.hi);
  }
  return positions;
}

std::vector<double> lattice(std::span<const std::vector<double>> positions) {
  std::size_t count = 1;
  for (const auto& axis : positions) count *= axis.size();
  std::vector<double> points;
  points.reserve(count * positions.size());
  for (std::size_t point = 0; point < count; ++point) {
    std::size_t rest = point;
    for (const auto& axis : positions) {
      points.push_back(axis[rest % axis.size()]);
      rest /= axis.size();
    }
  }
  return points;
}

std::vector<double> values_at(const Spline& spline, std::span<const double> points, int threads) {
  std::vector<double> values(points.size() / spline.dimensions() * spline.channels());
  spline.evaluate(points, values, {}, {}, threads);
  return values;
}

}  // namespace thb::render
