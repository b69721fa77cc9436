#include "fit/noisy_grid/octave.hpp"

#include <numbers>
#include <numeric>

#include "spline/line_sweep.hpp"

namespace thb::fitting::noisy_grid {
namespace {

using spline::LineMatrix;
using spline::Row;
using Lines = spline::Lines<double>;

constexpr std::size_t kSmootherOrder = 3;
constexpr spline::Repeat kSettled = {1, 1, 64};  // By then the factors repeat to the last bit.
constexpr std::size_t kInterpolationNodes = 6;

// The identity plus a multiple of D' D, for differences D, that halves a wave of `frequency`.
LineMatrix whittaker(std::size_t size, double frequency) {
  const std::size_t order = std::min(kSmootherOrder, size - 1);
  const LineMatrix penalty = differences(size, static_cast<int>(order));
  const double response = std::pow(2 * std::sin(frequency / 2), order) * penalty.row(0).at(0);
  const auto row = [&](const LineMatrix&, std::size_t i) {
    Row result{i, {1}};
    for (std::size_t k = i - std::min(i, order); k <= i && k < penalty.rows(); ++k) {
      result.add(penalty.row(k).at(i) / (response * response), penalty.row(k));
    }
    return result;
  };
  return {size, size, kSettled, row};
}

// `factor` times the polynomial through the values nearest to x, of `size` in all.
Row lagrange(double x, std::size_t size, double factor) {
  const std::size_t nodes = std::min(kInterpolationNodes, size);
  const double first = std::clamp(std::floor(x + 1 - double(nodes) / 2), 0.0, double(size - nodes));
  Row row{static_cast<std::size_t>(first), std::vector(nodes, factor)};
  for (std::size_t j = 0; j < nodes; ++j) {
    for (std::size_t k = 0; k < nodes; ++k) {
      if (k != j) row.weight[j] *= (x - first - double(k)) / (double(j) - double(k));
    }
  }
  return row;
}

// values += matrix smooth, along `axis`. A sweep along x does not read what it writes.
void add(int axis, const LineMatrix& matrix, const Grid<double>& smooth, const Grid<double>& values,
         int threads) {
  if (matrix.rows() == matrix.columns()) {
    for_each_sample(
        [sign = matrix.row(0).at(0)](double& value, double term) { value += sign * term; }, values,
        smooth);
  } else if (axis == 0 && values.extent[1] > 1) {
    for_each_sample([](double& value, double term) { value += term; }, values,
                    along(0, matrix, smooth, threads));
  } else {
    Lines::sweep(axis, smooth, values, 0, threads, [&](auto& in, auto& out, auto&) {
      Lines::multiply_add(matrix, {0, matrix.rows()}, in, out, out);
    });
  }
}

// The sums of squares of the rows, with the middle one repeated to give `size` of them.
std::vector<double> row_squares(const Grid<double>& responses, std::size_t size, double factor) {
  std::vector<double> squares;
  for (std::size_t y = 0; y < responses.extent[1]; ++y) {
    const double* row = responses.row(y, 0);
    squares.push_back(factor * std::inner_product(row, row + responses.extent[0], row, 0.0));
  }
  const auto middle = squares.begin() + std::ssize(squares) / 2;
  squares.insert(middle, size - squares.size(), double{*middle});
  return squares;
}

}  // namespace

OctaveSplit::OctaveSplit(std::size_t size, int octave)
    : smoother_(factorised(whittaker(size, std::numbers::pi / (octave == 0 ? 2 : 4)), kSettled)) {
  const std::size_t ratio = octave == 0 ? 1 : 2;
  const std::size_t fewer = ceil_div(size, ratio);
  const double margin = static_cast<double>(size - 1 - ratio * (fewer - 1)) / 2;
  down_ = {fewer, size, {1, ratio, kInterpolationNodes}, [&](const LineMatrix&, std::size_t i) {
             return lagrange(margin + static_cast<double>(ratio * i), size, 1);
           }};
  const auto up = [&](double sign) {
    return LineMatrix(
        size, fewer, {ratio, 1, 2 * kInterpolationNodes}, [&](const LineMatrix&, std::size_t i) {
          return lagrange((static_cast<double>(i) - margin) / static_cast<double>(ratio), fewer,
                          sign);
        });
  };
  up_ = up(1);
  negative_up_ = up(-1);
}

Values OctaveSplit::split(int axis, const Grid<double>& values, int threads) const {
  Extent extent = values.extent;
  extent[axis] = down_.rows();
  Values smooth(extent);
  Lines::sweep(axis, values, smooth, up_.rows(), threads, [&](auto& in, auto& out, auto& spare) {
    if (down_.rows() == up_.rows()) return Lines::solve(smoother_, in, out);
    Lines::solve(smoother_, in, spare);
    Lines::multiply(down_, {0, down_.rows()}, spare, out);
  });
  add(axis, negative_up_, smooth, values, threads);
  return smooth;
}

void OctaveSplit::merge(int axis, const Grid<double>& smooth, const Grid<double>& rest,
                        int threads) const {
  add(axis, up_, smooth, rest, threads);
}

std::size_t size_at(std::size_t samples, int octave) {
  return ceil_div(samples, std::size_t{1} << std::max(octave - 1, 0));
}

// It splits each column of an identity matrix. Only the last octaves shape the noise, and only the
// ends of the axis differ, so a short line that starts a little earlier is enough.
NoiseProfiles noise_profiles(std::size_t samples, int octave) {
  constexpr std::size_t kShortest = 32, kLongest = 128, kParities = 8;
  int first = std::max(octave - 2, 0);
  while (first > 0 && size_at(samples, first) < kShortest) --first;
  const std::size_t whole = size_at(samples, first);
  const std::size_t size = std::min(whole, kLongest + whole % kParities);
  Values smooth({size, size, 1}, 0), rest;
  for (std::size_t i = 0; i < size; ++i) smooth.row(i, 0)[i] = 1;
  for (int k = first; k <= octave && smooth.extent[1] > 1; ++k) {
    rest = std::move(smooth);
    smooth = OctaveSplit(rest.extent[1], k).split(1, rest, 1);
  }
  const double variance = static_cast<double>(whole) / static_cast<double>(samples);
  NoiseProfiles profiles;
  profiles.smooth = row_squares(smooth, size_at(samples, octave + 1), variance);
  if (size_at(samples, octave) > 1)
    profiles.rest = row_squares(rest, size_at(samples, octave), variance);
  return profiles;
}

}  // namespace thb::fitting::noisy_grid
