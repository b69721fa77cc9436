// An array's axes by their meaning, and its samples as doubles.
#pragma once

#include <thb/nodata.hpp>
#include <thb/thb.hpp>

namespace thb::render {

/// The array axis of each dimension, x first, without those that stack volumes.
std::vector<std::size_t> dimension_axes(std::span<const std::size_t> shape, bool channels);

/// The values that mark a file's missing samples: its no-data value, and the fills that were found.
std::vector<double> markers_of(const Info& info);

/// Samples along up to two axes of an array, at index 0 of the others.
class Plane {
 public:
  /// `axes` holds the array axis along a row, and then perhaps the one across the rows.
  Plane(const View& array, std::span<const std::size_t> axes, std::span<const double> markers);

  std::size_t width = 1, height = 1, channels = 1;

  /// Moves to `index` of another of the array's axes.
  void select(std::size_t axis, std::size_t index) {
    first_ += strides_[axis] * std::ptrdiff_t(index);
  }

  /// [width][channels]. What is missing or infinite becomes NaN.
  std::vector<double> row(std::size_t y) const;

 private:
  const char* first_;
  Dtype dtype_;
  std::vector<NoData> missing_;
  std::ptrdiff_t along_ = 0, across_ = 0;
  std::vector<std::ptrdiff_t> strides_;  // Of all the array's axes.
};

/// `count` even steps from one end of `range` to the other, or its middle if `count` is 1.
std::vector<double> spaced(Interval range, std::size_t count);

/// The points [n][dimensions] of the grid with these positions on each axis, x first and fastest.
std::vector<double> lattice(std::span<const std::vector<double>> positions);

/// [n][channels].
std::vector<double> values_at(const Spline& spline, std::span<const double> points, int threads);

}  // namespace thb::render
