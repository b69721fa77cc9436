#include "spline/grid/interpolant.hpp"

#include <cassert>

#include "spline/line_sweep.hpp"

namespace thb::spline {
namespace {

Axis finest_axis(const LineSpace& line) {
  std::vector<double> breakpoints(line.breaks(0) + 2);
  for (std::size_t i = 0; i < breakpoints.size(); ++i)
    breakpoints[i] = line.knot(0, i + line.degree);
  return {line.degree, std::move(breakpoints)};
}

}  // namespace

template <class Real>
void interpolate_in_place(const GridSpace& space, const Grid<Real>& samples, int threads) {
  for (int a = 0; a < 3; ++a) {
    if (space.line[a].degree < 2) continue;
    const auto operators = line_operators(space.line[a]);
    Lines<Real>::sweep(a, samples, samples, 0, threads, [&](auto& in, auto& out, auto&) {
      Lines<Real>::solve(operators->interpolation, in, out);
    });
  }
}

template void interpolate_in_place(const GridSpace&, const Grid<float>&, int);
template void interpolate_in_place(const GridSpace&, const Grid<double>&, int);

Fitted interpolate(const View& samples, std::span<const int> degrees, const Markers& markers,
                   int threads) {
  const GridSamples grid(samples, markers, threads);
  assert(std::ssize(degrees) == grid.layout().dimensions());
  const Extent extent = grid.extent();
  std::array<int, 3> all_degrees = {};
  std::ranges::copy(degrees, all_degrees.begin());
  const auto space = GridSpace::of(extent, all_degrees);
  std::vector<Axis> axes(degrees.size());
  for (std::size_t a = 0; a < axes.size(); ++a) axes[a] = finest_axis(space.line[a]);
  // With a single level, level coefficients and THB coefficients are the same.
  Function function{Basis(Mesh(axes)), grid.layout().channel_count()};
  function.levels.resize(function.channels * volume(extent));
  for (std::size_t c = 0; c < function.channels; ++c) {
    const Buffer<double> values = grid.filled(c);
    interpolate_in_place<double>(space, values, threads);
    copy(values,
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

}  // namespace thb::spline
