#include "fit/interpolate.hpp"

#include <cassert>

#include "fit/level_fit.hpp"
#include "spline/line_sweep.hpp"

namespace thb::fitting {
namespace {

using spline::Axis;
using spline::LineMatrix;
using Lines = spline::Lines<double>;

// The knots of a bisected axis fall anywhere among the samples, so no row of a matrix repeats.
spline::Repeat never(std::size_t rows) {
  return {.edge = rows};
}

spline::Row row_of(std::int64_t first, const spline::Values& weights, int degree) {
  return {static_cast<std::size_t>(first), {weights.begin(), weights.begin() + degree + 1}};
}

// `sign` times the B-splines at the samples.
LineMatrix collocation(const Axis& axis, int level, std::size_t samples, double sign) {
  const auto row = [&](const LineMatrix&, std::size_t i) {
    const spline::Position at = axis.locate(static_cast<double>(i), level);
    spline::Values values =
        spline::bspline_values(axis.degree(), axis.local_knots(level, at.element), at.t);
    for (double& value : values) value *= sign;
    return row_of(at.element, values, axis.degree());
  };
  return {samples, static_cast<std::size_t>(axis.functions(level)), never(samples), row};
}

// Each coefficient is the blossom, at its knots, of the polynomial through the nearest samples.
LineMatrix quasi_interpolation(const Axis& axis, int level, std::int64_t samples) {
  const int p = axis.degree();
  const auto row = [&](const LineMatrix&, std::size_t function) {
    const auto j = static_cast<std::int64_t>(function);
    spline::Values knots = {};
    double centre = 0;
    for (int d = 1; d <= p; ++d) {
      knots[d] = axis.breakpoint(level, std::max<std::int64_t>(j - p + d, 0));
      centre += knots[d] / p;
    }
    const std::int64_t first =
        std::clamp<std::int64_t>(std::llround(centre - p / 2.0), 0, samples - 1 - p);
    // powers[k] is the blossom of (x - first)^k: a symmetric sum of knots over a binomial.
    spline::Values powers = {1};
    for (int d = 1; d <= p; ++d) {
      const double knot = knots[d] - static_cast<double>(first);
      for (int k = d; k > 0; --k) powers[k] = ((d - k) * powers[k] + k * knot * powers[k - 1]) / d;
    }
    spline::Values weights = {};
    for (int m = 0; m <= p; ++m) {
      spline::Values product = powers;
      double denominator = 1;
      for (int node = 0, left = p; node <= p; ++node) {
        if (node == m) continue;
        for (int k = 0; k < left; ++k) product[k] = product[k + 1] - node * product[k];
        denominator *= m - node;
        --left;
      }
      weights[m] = product[0] / denominator;
    }
    return row_of(first, weights, p);
  };
  const auto functions = static_cast<std::size_t>(axis.functions(level));
  return {functions, static_cast<std::size_t>(samples), never(functions), row};
}

// Turns the lines of samples along axis `a` into lines of coefficients: a local approximation, plus
// the shortest change that passes through the samples.
Buffer<double> interpolate_along(int a, const Axis& axis, int level, const Grid<double>& values,
                                 int threads) {
  const std::size_t samples = values.extent[a];
  LineMatrix splines = collocation(axis, level, samples, 1);
  const LineMatrix back = transposed(splines, never(splines.columns()));
  const spline::LineSolver gram =
      factorised(product(splines, back, never(samples)), never(samples));
  splines = collocation(axis, level, samples, -1);
  const LineMatrix guess = quasi_interpolation(axis, level, static_cast<std::int64_t>(samples));
  Extent extent = values.extent;
  extent[a] = guess.rows();
  Buffer<double> coefficients(extent);
  Lines::sweep(a, values, coefficients, samples, threads, [&](auto& in, auto& out, auto& missed) {
    Lines::multiply(guess, {0, guess.rows()}, in, out);
    Lines::multiply_add(splines, {0, samples}, out, in, missed);
    Lines::solve(gram, missed, missed);
    Lines::multiply_add(back, {0, back.rows()}, missed, out, out);
  });
  return coefficients;
}

Buffer<double> filled_channel(const GridSamples& grid, std::size_t channel) {
  Buffer<double> values(grid.extent());
  for (std::int64_t z = 0; z < grid.size()[2]; ++z) {
    grid.read_filled({{0, 0, z}, {grid.size()[0], grid.size()[1], z + 1}}, channel, 0,
                     values.row(0, z), values.stride[1]);
  }
  return values;
}

Axis finest_axis(const spline::LineSpace& line) {
  std::vector<double> breakpoints(line.breaks(0) + 2);
  for (std::size_t i = 0; i < breakpoints.size(); ++i)
    breakpoints[i] = line.knot(0, i + line.degree);
  return {line.degree, std::move(breakpoints)};
}

}  // namespace

Fitted interpolate(const View& samples, std::span<const int> degrees, std::optional<double> nodata,
                   int threads) {
  const GridSamples grid(samples, nodata, threads);
  assert(std::ssize(degrees) == grid.layout().dimensions());
  const Extent extent = grid.extent();
  std::array<int, 3> all_degrees = {};
  std::ranges::copy(degrees, all_degrees.begin());
  const auto space = spline::GridSpace::of(extent, all_degrees);
  std::vector<Axis> axes(degrees.size());
  for (std::size_t a = 0; a < axes.size(); ++a) axes[a] = finest_axis(space.line[a]);
  // With a single level, level coefficients and THB coefficients are the same.
  spline::Function function{spline::Basis(spline::Mesh(axes)), grid.layout().channel_count()};
  function.levels.resize(function.channels * volume(extent));
  for (std::size_t c = 0; c < function.channels; ++c) {
    copy(interpolate_samples(space, filled_channel(grid, c), threads).coefficients,
         {&function.levels[c * volume(extent)], extent, {1, extent[0], extent[0] * extent[1]}});
  }
  for (const double coefficient : function.levels) {
    if (!(std::abs(coefficient) <= kMaxCoefficient)) {
      throw Error(Status::limit_exceeded,
                  "the values are too near the limit of a double for a spline");
    }
  }
  return {std::move(function), grid.layout()};
}

std::int64_t elements_to_interpolate(std::int64_t samples, int degree) {
  if (samples <= degree + 1) return 1;
  // Where samples fall midway between Greville points, a spline is blind to their fastest
  // oscillation. With 2% more elements than intervals they drift past such places quickly.
  return samples + (samples - 2) / 50;
}

Buffer<double> interpolate_on_level(const GridSamples& grid, std::size_t channel,
                                    const spline::Mesh& mesh, int level, int threads) {
  Buffer<double> values = filled_channel(grid, channel);
  for (int a = 0; a < mesh.dimensions(); ++a) {
    values = interpolate_along(a, mesh.axis(a), level, values, threads);
  }
  return values;
}

}  // namespace thb::fitting
