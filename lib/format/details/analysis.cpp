// From B-spline coefficients to the multilevel basis: the lifting steps, undone.
#include "format/details/band_layout.hpp"
#include "format/details/grid_basis.hpp"
#include "spline/line_sweep.hpp"

namespace thb::codec {
namespace {

using spline::Lines;
using spline::Panel;

/// Turns fine coefficients into coarse ones followed by details.
template <class Real>
void split_lines(const LiftingStep& step, bool whiten, const Panel<Real>& in,
                 const Panel<Real>& out, const Panel<Real>& spare) {
  using L = Lines<Real>;
  const Range coarse{0, step.coarse};
  const Range details{0, step.details};
  // Coefficients that carry a detail alternate with the others, but for a few at each end.
  const std::size_t first = std::min(step.first_detail, step.coarse);
  const std::size_t between = std::min(first + step.details, step.coarse);
  L::copy(details, in.alternate(first), spare);
  L::copy({0, first}, in, out);
  if (between > first) L::copy({first, between}, in.alternate(first + 1, first), out);
  if (between < step.coarse)
    L::copy({between, step.coarse}, in.from(between + step.details, between), out);

  L::solve(step.unsubdivide, out, out);
  L::multiply_add(step.unpredict, details, out, spare, spare);
  L::multiply_add(step.unupdate, coarse, spare, out, out);
  if (step.details > 0) L::solve(step.high.inverse, spare, out.from(step.coarse));
  if (whiten) L::solve(step.low.inverse, out, out);
}

}  // namespace

GridBasis::GridBasis(const spline::GridSpace& space) : space_(space) {
  for (int a = 0; a < 3; ++a) {
    if (space.line[a].degree > 0) line_[a] = line_basis(space.line[a]);
  }
}

Extent GridBasis::band_extent(int level, int band) const {
  if ((band == 0) != (level == 0)) return {};
  return extent_of(BandLayout{entries(level), space_.size(level)}.band(band));
}

template <class Real>
void GridBasis::lift(const Grid<Real>& coefficients, int last, int threads) const {
  const auto whiten = [&](int level, int axis, const Box& box) {
    if (!line_[axis]) return;
    const auto part = coefficients.part(box);
    const LiftingStep& step = line_[axis]->step(space_.octave(level));
    Lines<Real>::sweep(axis, part, part, 0, threads, [&](auto& in, auto& out, auto&) {
      Lines<Real>::solve(step.low.inverse, in, out);
    });
  };
  for (int level = last; level > 0; --level) {
    const BandLayout layout{entries(level), space_.size(level)};
    for (int axis = 2; axis >= 0; --axis) {
      if (!line_[axis]) continue;
      const LiftingStep& step = line_[axis]->step(space_.octave(level));
      layout.for_each_line_group(axis, [&](const Box& box, bool whitened) {
        const auto part = coefficients.part(box);
        Lines<Real>::sweep(
            axis, part, part, step.details, threads,
            [&](auto& in, auto& out, auto& spare) { split_lines(step, whitened, in, out, spare); });
      });
    }
    layout.for_each_remaining_low([&](int axis, const Box& box) { whiten(level, axis, box); });
  }
  for (int axis = 0; axis < 3; ++axis) whiten(0, axis, whole(space_.size(0)));
}

template <class Real>
std::vector<Bands<Real>> GridBasis::bands_in(const Grid<Real>& lifted, int last) const {
  std::vector<Bands<Real>> levels(last + 1);
  const Box corner = whole(space_.size(0));
  levels[0] = {corner, {lifted.part(corner)}};
  for (int level = 1; level <= last; ++level) {
    const BandLayout layout{entries(level), space_.size(level)};
    levels[level].window = whole(layout.low);
    for (int b = 1; b < kBands; ++b) levels[level].band[b] = lifted.part(layout.band(b));
  }
  return levels;
}

template void GridBasis::lift(const Grid<float>&, int, int) const;
template void GridBasis::lift(const Grid<double>&, int, int) const;
template std::vector<Bands<float>> GridBasis::bands_in(const Grid<float>&, int) const;
template std::vector<Bands<double>> GridBasis::bands_in(const Grid<double>&, int) const;

}  // namespace thb::codec
