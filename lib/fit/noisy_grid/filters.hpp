// Filters and changes of resolution along the axes of a grid.
#pragma once

#include "base/grid.hpp"
#include "spline/line_matrix.hpp"

namespace thb::fitting::noisy_grid {

using Values = Buffer<double>;

/// The values with `matrix` applied to each line along `axis`.
Values along(int axis, const spline::LineMatrix& matrix, const Grid<double>& values, int threads);

/// The differences of the given order, scaled so that they keep the variance of white noise. There
/// are `order` fewer than `size`.
spline::LineMatrix differences(std::size_t size, int order);

/// The means of blocks of `block` values an axis. The last along an axis may be short.
Values block_means(const Grid<double>& values, const Extent& block, int threads);

enum class Outside { ignored, zero };

/// Means with weights that fall linearly, to 0 at `radius` values from the middle.
Values blurred(const Grid<double>& values, double radius, Outside outside, int threads);

/// A smooth function on `extent`, of which each value stands for `block` an axis. It stays within
/// their range.
Values enlarged(const Grid<double>& values, const Extent& block, const Extent& extent, int threads);

/// Calls visit(value of `first`, values of `others`...) at each index. All have the same extent.
template <class Visitor, class... Others>
void for_each_sample(const Visitor& visit, const Grid<double>& first, const Others&... others) {
  for_each_row(first.extent, [&](std::size_t y, std::size_t z) {
    [&](auto*... rows) {
      for (std::size_t x = 0; x < first.extent[0]; ++x) visit(rows[x]...);
    }(first.row(y, z), others.row(y, z)...);
  });
}

Values copy_of(const Grid<double>& values);
double mean_of(const Grid<double>& values);

/// Applies matrix(axis) along each axis that is longer than 1 in `extent`, in the order given.
template <class Maker>
Values along_each(const std::array<int, 3>& axes, const Extent& extent, const Grid<double>& values,
                  int threads, const Maker& matrix) {
  Values result;
  for (const int a : axes) {
    if (extent[a] > 1)
      result = along(a, matrix(a), result.data != nullptr ? result : values, threads);
  }
  return result.data != nullptr ? std::move(result) : copy_of(values);
}

/// It reorders `numbers`, of which there is at least one.
inline double median_of(std::span<double> numbers) {
  const auto middle = numbers.begin() + std::ssize(numbers) / 2;
  std::ranges::nth_element(numbers, middle);
  return *middle;
}

/// The axes that are longer than 1, but at least one.
inline int dimensions_of(const Extent& extent) {
  return std::max(3 - static_cast<int>(std::ranges::count(extent, 1)), 1);
}

}  // namespace thb::fitting::noisy_grid
