#include "render/grid.hpp"

#include <cmath>
#include <cstring>

#include "base/view.hpp"
#include "fit/grid.hpp"

namespace thb::render {

std::vector<std::size_t> dimension_axes(std::span<const std::size_t> shape, bool channels) {
  auto axes =
      fitting::GridLayout{.shape = {shape.begin(), shape.end()}, .channels = channels}.axes();
  axes.resize(std::min<std::size_t>(axes.size(), 3));
  return axes;
}

Plane::Plane(const View& array, std::span<const std::size_t> axes, std::optional<double> nodata)
    : data_(static_cast<const char*>(array.data)),
      dtype_(array.dtype),
      strides_(checked_strides(array)),
      nodata_(nodata) {
  if (array.channels) channels = array.shape.back();
  if (!axes.empty()) width = array.shape[axes[0]], x_stride_ = strides_[axes[0]];
  if (axes.size() > 1) height = array.shape[axes[1]], y_stride_ = strides_[axes[1]];
  if (nodata && dtype_ == Dtype::f32) nodata_ = static_cast<float>(*nodata);
}

std::vector<double> Plane::row(std::size_t y) const {
  std::vector<double> values(width * channels);
  const std::ptrdiff_t channel_stride = channels > 1 ? strides_.back() : 0;
  with_type(dtype_, [&](auto sample) {
    const char* at = data_ + static_cast<std::ptrdiff_t>(y) * y_stride_;
    for (std::ptrdiff_t x = 0, i = 0; i < std::ssize(values); ++x) {
      for (std::ptrdiff_t c = 0; c < static_cast<std::ptrdiff_t>(channels); ++c) {
        std::memcpy(&sample, at + x * x_stride_ + c * channel_stride, sizeof sample);
        const double value = sample;  // NOLINT(bugprone-signed-char-misuse): i8 is a number.
        values[i++] = std::isinf(value) || value == nodata_ ? NAN : value;
      }
    }
  });
  return values;
}

std::vector<double> spaced(Interval range, std::size_t count) {
  if (count == 1) return {std::lerp(range.lo, range.hi, 0.5)};
  // Multiplying first puts a position exactly on a sample whenever it should lie on one.
  std::vector<double> positions(count, range.hi);
  for (std::size_t i = 0; i + 1 < count; ++i) {
    positions[i] = std::min(range.lo + (range.hi - range.lo) * i / (count - 1), range.hi);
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
