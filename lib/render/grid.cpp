#include "render/grid.hpp"

#include <cmath>

#include <thb/samples.hpp>

namespace thb::render {

std::vector<std::size_t> dimension_axes(std::span<const std::size_t> shape, bool channels) {
  auto axes = dimensions_of(shape, channels);
  axes.resize(std::min<std::size_t>(axes.size(), 3));
  return axes;
}

Plane::Plane(const View& array, std::span<const std::size_t> axes, std::optional<double> nodata)
    : samples_(array, axes, nodata), strides_(checked_strides(array)) {
  width = samples_.extent[0];
  height = samples_.extent[1];
  channels = samples_.channels;
}

std::vector<double> Plane::row(std::size_t y) const {
  std::vector<double> values(width * channels);
  std::vector<double> channel(width);
  for (std::size_t c = 0; c < channels; ++c) {
    samples_.read_observed({{{0, width}, {y, y + 1}, {0, 1}}}, c, channel.data(), width);
    for (std::size_t x = 0; x < width; ++x) values[x * channels + c] = channel[x];
  }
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
