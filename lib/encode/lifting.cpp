#include "encode/lifting.hpp"

#include "format/details/band_layout.hpp"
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

template <class Real>
void lift(const GridBasis& basis, const Grid<Real>& coefficients, Range levels, int threads) {
  const spline::GridSpace& space = basis.space();
  const auto whiten = [&](int level, int axis, const Box& box) {
    if (basis.line(axis) == nullptr) return;
    const auto part = coefficients.part(box);
    const LiftingStep& step = basis.line(axis)->step(space.octave(level));
    Lines<Real>::sweep(axis, part, part, 0, threads, [&](auto& in, auto& out, auto&) {
      Lines<Real>::solve(step.low.inverse, in, out);
    });
  };
  for (auto level = static_cast<int>(levels.end) - 1; level >= std::max<int>(levels.begin, 1);
       --level) {
    const BandLayout layout{basis.entries(level), space.size(level)};
    for (int axis = 2; axis >= 0; --axis) {
      if (basis.line(axis) == nullptr) continue;
      const LiftingStep& step = basis.line(axis)->step(space.octave(level));
      layout.for_each_line_group(axis, [&](const Box& box, bool whitened) {
        const auto part = coefficients.part(box);
        Lines<Real>::sweep(
            axis, part, part, step.details, threads,
            [&](auto& in, auto& out, auto& spare) { split_lines(step, whitened, in, out, spare); });
      });
    }
    layout.for_each_remaining_low([&](int axis, const Box& box) { whiten(level, axis, box); });
  }
  for (int axis = 0; axis < 3 && levels.begin == 0; ++axis) whiten(0, axis, whole(space.size(0)));
}

template <class Real>
Bands<Real> bands_in(const GridBasis& basis, const Grid<Real>& lifted, int level) {
  const BandLayout layout{basis.entries(level), basis.space().size(level)};
  Bands<Real> bands{whole(layout.low)};
  for (int b = level == 0 ? 0 : 1; b < (level == 0 ? 1 : kBands); ++b)
    bands.band[b] = lifted.part(layout.band(b));
  return bands;
}

template void lift(const GridBasis&, const Grid<float>&, Range, int);
template void lift(const GridBasis&, const Grid<double>&, Range, int);
template Bands<float> bands_in(const GridBasis&, const Grid<float>&, int);
template Bands<double> bands_in(const GridBasis&, const Grid<double>&, int);

}  // namespace thb::codec
