#include "fit/noisy_grid/filters.hpp"

#include <numeric>

#include "spline/line_sweep.hpp"

namespace thb::fitting::noisy_grid {
namespace {

using spline::LineMatrix;
using spline::Row;

// The weights that fall from `centre` to 0 at `radius`, on `size` columns. They sum to 1.
Row tent(double centre, double radius, std::size_t size, Outside outside) {
  const auto first = static_cast<std::ptrdiff_t>(std::floor(centre - radius)) + 1;
  Row row{static_cast<std::size_t>(std::max<std::ptrdiff_t>(first, 0))};
  double total = 0;
  for (std::ptrdiff_t i = first; static_cast<double>(i) < centre + radius; ++i) {
    const double weight = radius - std::abs(static_cast<double>(i) - centre);
    const bool inside = i >= 0 && static_cast<std::size_t>(i) < size;
    if (inside) row.weight.push_back(weight);
    if (inside || outside == Outside::zero) total += weight;
  }
  for (double& weight : row.weight) weight /= total;
  return row;
}

}  // namespace

Values copy_of(const Grid<double>& values) {
  Values result(values.extent);
  copy(values, result);
  return result;
}

double mean_of(const Grid<double>& values) {
  double sum = 0;
  for_each_sample([&](double value) { sum += value; }, values);
  return sum / static_cast<double>(volume(values.extent));
}

Values along(int axis, const LineMatrix& matrix, const Grid<double>& values, int threads) {
  Extent extent = values.extent;
  extent[axis] = matrix.rows();
  Values result(extent);
  spline::Lines<double>::sweep(axis, values, result, 0, threads, [&](auto& in, auto& out, auto&) {
    spline::Lines<double>::multiply(matrix, {0, matrix.rows()}, in, out);
  });
  return result;
}

LineMatrix differences(std::size_t size, int order) {
  std::vector<double> weights = {1};
  for (int k = 0; k < order; ++k) {
    weights.push_back(0);
    std::adjacent_difference(weights.begin(), weights.end(), weights.begin());
  }
  const double norm =
      std::sqrt(std::inner_product(weights.begin(), weights.end(), weights.begin(), 0.0));
  for (double& weight : weights) weight /= norm;
  return {size - order, size, {}, [&](const LineMatrix&, std::size_t i) {
            return Row{i, weights};
          }};
}

// Passes along x cost most, so they come where the grid is smallest.
Values block_means(const Grid<double>& values, const Extent& block, int threads) {
  return along_each({2, 1, 0}, values.extent, values, threads, [&](int a) {
    const std::size_t size = values.extent[a];
    const auto row = [&](const LineMatrix&, std::size_t i) {
      const std::size_t count = std::min(block[a], size - i * block[a]);
      return Row{i * block[a], std::vector(count, 1 / static_cast<double>(count))};
    };
    return LineMatrix(ceil_div(size, block[a]), size, {1, block[a], 2}, row);
  });
}

Values blurred(const Grid<double>& values, double radius, Outside outside, int threads) {
  return along_each({2, 1, 0}, values.extent, values, threads, [&](int a) {
    const std::size_t size = values.extent[a];
    const auto row = [&](const LineMatrix&, std::size_t i) {
      return tent(static_cast<double>(i), radius, size, outside);
    };
    return LineMatrix(size, size, {1, 1, static_cast<std::size_t>(radius) + 1}, row);
  });
}

Values enlarged(const Grid<double>& values, const Extent& block, const Extent& extent,
                int threads) {
  return along_each({0, 1, 2}, extent, values, threads, [&](int a) {
    const auto row = [&](const LineMatrix&, std::size_t i) {
      const double centre = (static_cast<double>(i) + 0.5) / static_cast<double>(block[a]) - 0.5;
      return tent(centre, 1, values.extent[a], Outside::ignored);
    };
    return LineMatrix(extent[a], values.extent[a], {block[a], 1, 2 * block[a]}, row);
  });
}

}  // namespace thb::fitting::noisy_grid
