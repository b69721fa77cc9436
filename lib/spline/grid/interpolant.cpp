#include "spline/grid/interpolant.hpp"

#include <cassert>

#include "spline/line_sweep.hpp"

namespace thb::spline {
namespace {

GridSpace space_of(const Extent& samples, std::span<const int> degrees) {
  std::array<int, 3> all = {};
  std::ranges::copy(degrees, all.begin());
  return GridSpace::of(samples, all);
}

/// The finest level's axis with these B-splines, counted from `origin`.
Axis finest_axis(const LineSpace& line, Range functions, std::size_t origin) {
  std::vector<double> breakpoints;
  for (std::size_t i = functions.begin + line.degree; i <= functions.end; ++i)
    breakpoints.push_back(line.knot(0, i) - static_cast<double>(origin));
  return {line.degree, std::move(breakpoints)};
}

/// With a single level, level coefficients and THB coefficients are the same. `compute` writes
/// those of one channel.
Fitted spline_on(const GridSpace& space, const Box& functions, const Box& window,
                 const GridLayout& layout, Callback<std::size_t, const Grid<double>&> compute) {
  std::vector<Axis> axes(layout.dimensions());
  for (std::size_t a = 0; a < axes.size(); ++a)
    axes[a] = finest_axis(space.line[a], functions[a], window[a].begin);
  const Extent size = extent_of(functions);
  Function function{Basis(Mesh(axes)), layout.channel_count()};
  function.levels.resize(function.channels * volume(size));
  for (std::size_t c = 0; c < function.channels; ++c)
    compute(c, {&function.levels[c * volume(size)], size, {1, size[0], size[0] * size[1]}});
  if (!std::ranges::all_of(function.levels,
                           [](double c) { return std::abs(c) <= kMaxCoefficient; })) {
    throw Error(Status::limit_exceeded,
                "the values are too near the limit of a double for a spline");
  }
  return {std::move(function), layout};
}

/// The inverse of the collocation matrix, without the entries that rounding would hide. Its ends
/// and its middle row are those of a short line.
LineMatrix inverse_collocation(const LineSpace& line) {
  const std::size_t reach = LocalInterpolator::kReach[line.degree];
  const Repeat repeat{.edge = reach + 8};
  const std::size_t n = std::min(line.samples, 2 * repeat.edge + 1);
  std::vector<double> inverse(n * n);
  for (std::size_t i = 0; i < n; ++i) inverse[i * n + i] = 1;
  const Panel<double> panel{inverse.data(), n, n};
  Lines<double>::solve(line_operators({n, line.degree})->interpolation, panel, panel);
  return {line.samples, line.samples, repeat, [&](const LineMatrix&, std::size_t i) {
            const std::size_t own = n - std::min(line.samples - i, n - std::min(i, n / 2));
            const std::size_t first = own - std::min(own, reach);
            return Row{first + i - own,
                       {panel[own] + first, panel[own] + std::min(own + reach + 1, n)}};
          }};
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
  const GridSpace space = space_of(grid.extent(), degrees);
  const Box all = whole(grid.extent());
  return spline_on(space, all, all, grid.layout(), [&](std::size_t c, const Grid<double>& values) {
    grid.read_filled({{}, grid.size()}, c, 0, values.data, values.stride[1]);
    interpolate_in_place(space, values, threads);
  });
}

LocalInterpolator::LocalInterpolator(const Extent& samples, std::span<const int> degrees)
    : space_(space_of(samples, degrees)) {
  for (std::size_t a = 0; a < degrees.size(); ++a)
    weights_.push_back(inverse_collocation(space_.line[a]));
}

Box LocalInterpolator::functions_on(const Box& box) const {
  Box functions = box;
  for (std::size_t a = 0; a < weights_.size(); ++a) {
    const LineSpace& line = space_.line[a];
    functions[a] = {line.element_at(0, static_cast<double>(box[a].begin)),
                    line.element_at(0, static_cast<double>(box[a].end - 1)) + line.degree + 1};
  }
  return functions;
}

Box LocalInterpolator::window_of(const Box& box) const {
  Box window = functions_on(box);
  for (std::size_t a = 0; a < weights_.size(); ++a)
    window[a] = hull(weights_[a].reach(window[a]), box[a]);
  return window;
}

Fitted LocalInterpolator::on(const Box& box, const GridSamples& grid) const {
  // Open knots spoil the elements at each end, so there are more. Their own B-splines stay 0.
  const Box needed = functions_on(box), from = window_of(box);
  Box functions = needed;
  std::array<const LineMatrix*, 3> matrices = {};
  for (std::size_t a = 0; a < weights_.size(); ++a) {
    const auto p = static_cast<std::size_t>(space_.line[a].degree);
    functions[a] = {std::max(needed[a].begin, p) - p,
                    std::min(needed[a].end + p, space_.line[a].samples)};
    matrices[a] = &weights_[a];
  }
  return spline_on(
      space_, functions, from, grid.layout(), [&](std::size_t c, const Grid<double>& values) {
        // A few rows of every slice at a time stay in the cache.
        const Extent size = grid.extent();
        const Tiling bands{size, {size[0], size[2] > 1 ? std::size_t{2} : size[1], size[2]}};
        const Buffer<double> band(bands.block), thin({size[0], size[1], length(needed[2])});
        for (std::size_t i = 0; i < bands.size(); ++i) {
          const Box own = bands[i];
          const Grid<double> read = band.part(whole(extent_of(own)));
          grid.read_filled(own, c, read);
          Lines<double>::apply({nullptr, nullptr, matrices[2]}, from, read, needed,
                               thin.part({own[0], own[1], {0, thin.extent[2]}}));
        }
        Lines<double>::apply({matrices[0], matrices[1], nullptr}, from, thin, needed,
                             values.part(relative_to(functions, needed)));
      });
}

}  // namespace thb::spline
