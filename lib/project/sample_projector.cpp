#include "project/sample_projector.hpp"

#include <thb/parallel.hpp>

#include <cassert>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/memo.hpp"
#include "project/wide_element.hpp"
#include "spline/line_sweep.hpp"

namespace thb::project {
namespace {

using spline::LineMatrix;
using spline::LineSpace;
using spline::Row;

struct SamplePattern {
  int degree;
  int octave;
  std::array<double, (5 + 1 + 2 * kWideMargin) * 8 + 1> weights;
};

constexpr std::array<SamplePattern, 10> kSamplePatterns = {{
#include "sample_patterns.h"
}};

/// The least-squares fit on a wide element at an end of an axis, whose knots are uneven: a row of
/// weights on its samples for each of its B-splines.
Buffer<double> solve_end(const LineSpace& space, int octave, WideElement element, Range samples) {
  const auto first = static_cast<std::size_t>(element.lo);
  const std::size_t functions = element.hi - element.lo + space.degree;
  Buffer<double> weights({length(samples), functions, 1}, 0);
  for (std::size_t i = 0; i < length(samples); ++i) {
    const auto x = static_cast<double>(samples.begin + i);
    const Row row =
        space.values(octave, std::min<std::size_t>(space.element_at(octave, x), element.hi - 1), x);
    for (std::size_t j = 0; j < row.weight.size(); ++j)
      weights.row(row.first - first + j, 0)[i] = row.weight[j];
  }
  const spline::Repeat never{.edge = functions};
  const LineMatrix normal(functions, functions, never, [&](const LineMatrix&, std::size_t i) {
    Row row{0, std::vector<double>(functions)};
    for (std::size_t j = 0; j < functions; ++j)
      row.weight[j] = std::inner_product(weights.row(i, 0), weights.row(i, 0) + length(samples),
                                         weights.row(j, 0), 0.0);
    return row;
  });
  const spline::Panel<double> panel{weights.data, weights.stride[1], length(samples)};
  spline::Lines<double>::solve(factorised(normal, never), panel, panel);
  return weights;
}

LineMatrix make_projector(const LineSpace& space, int octave) {
  const auto* pattern = std::ranges::find_if(kSamplePatterns, [&](const SamplePattern& one) {
    return one.degree == space.degree && one.octave == octave;
  });
  assert(pattern != kSamplePatterns.end());
  const auto elements = static_cast<std::int64_t>(space.breaks(octave)) + 1;
  Buffer<double> end;
  std::int64_t solved = -1;
  const auto row = [&](const LineMatrix&, std::size_t j) {
    const WideElement element = wide_element(space.degree, elements, static_cast<std::int64_t>(j));
    const Range samples{
        static_cast<std::size_t>(std::ceil(space.knot(octave, element.lo + space.degree))),
        static_cast<std::size_t>(space.knot(octave, element.hi + space.degree)) + 1};
    const double* weights = pattern->weights.data();
    if (element.lo == 0 || element.hi == elements) {
      if (std::exchange(solved, element.lo) != element.lo)
        end = solve_end(space, octave, element, samples);
      weights = end.row(j - element.lo, 0);
    }
    return Row{samples.begin, {weights, weights + length(samples)}};
  };
  const std::size_t uneven = space.degree + kWideMargin + 2;
  return {space.size(octave), space.samples, {1, std::size_t{1} << octave, uneven}, row};
}

}  // namespace

std::shared_ptr<const LineMatrix> sample_projector(const LineSpace& space, int octave) {
  static Memo<std::pair<LineSpace, int>, LineMatrix> memo;
  return memo.get({space, octave}, [&] { return make_projector(space, octave); });
}

template <class Real>
Buffer<Real> project_samples(const spline::GridSpace& space, int level,
                             Callback<const Box&, const Grid<Real>&> read, int threads) {
  std::array<std::shared_ptr<const LineMatrix>, 3> projectors;
  std::array<const LineMatrix*, 3> matrices = {};
  for (int a = 0; a < 3; ++a) {
    if (space.line[a].degree > 0)
      matrices[a] = (projectors[a] = sample_projector(space.line[a], space.octave(level))).get();
  }
  Buffer<Real> coefficients(space.size(level));
  // Tiles do not reach across an axis that is never coarsened, as they need no margin there.
  Extent coarsened = coefficients.extent;
  int dimensions = 0;
  for (int a = 0; a < 3; ++a) {
    if (space.line[a].degree == 0 && coarsened[0] * coarsened[1] > 1024 && a == 2) coarsened[a] = 1;
    dimensions += space.line[a].degree > 0 ? 1 : 0;
  }
  const Tiling tiles{coefficients.extent,
                     Tiling::of(coarsened, 13 + 5 * dimensions / 2 + dimensions / 3 -
                                               dimensions * space.octave(level))
                         .block};
  parallel_for(tiles.size(), threads, [&](std::size_t i) {
    Box from = tiles[i];
    for (int a = 0; a < 3; ++a) {
      if (matrices[a] != nullptr) from[a] = matrices[a]->reach(from[a]);
    }
    const Buffer<Real> samples(extent_of(from));
    read(from, samples);
    spline::Lines<Real>::apply(matrices, from, samples, tiles[i], coefficients.part(tiles[i]));
  });
  return coefficients;
}

template Buffer<float> project_samples(const spline::GridSpace&, int,
                                       Callback<const Box&, const Grid<float>&>, int);
template Buffer<double> project_samples(const spline::GridSpace&, int,
                                        Callback<const Box&, const Grid<double>&>, int);

}  // namespace thb::project
