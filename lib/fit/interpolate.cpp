#include "fit/interpolate.hpp"

#include "spline/line_sweep.hpp"

namespace thb::fitting {
namespace {

using spline::Axis;
using spline::LineMatrix;
using spline::Lines;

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
  Lines<double>::sweep(a, values, coefficients, samples, threads,
                       [&](auto& in, auto& out, auto& missed) {
                         Lines<double>::multiply(guess, {0, guess.rows()}, in, out);
                         Lines<double>::multiply_add(splines, {0, samples}, out, in, missed);
                         Lines<double>::solve(gram, missed, missed);
                         Lines<double>::multiply_add(back, {0, back.rows()}, missed, out, out);
                       });
  return coefficients;
}

}  // namespace

std::int64_t elements_to_interpolate(std::int64_t samples, int degree) {
  if (samples <= degree + 1) return 1;
  // Where samples fall midway between Greville points, a spline is blind to their fastest
  // oscillation. With 2% more elements than intervals they drift past such places quickly.
  return samples + (samples - 2) / 50;
}

Buffer<double> interpolate_on_level(const spline::GridSamples& grid, std::size_t channel,
                                    const spline::Mesh& mesh, int level, int threads) {
  Buffer<double> values = grid.filled(channel);
  for (int a = 0; a < mesh.dimensions(); ++a) {
    values = interpolate_along(a, mesh.axis(a), level, values, threads);
  }
  return values;
}

}  // namespace thb::fitting
