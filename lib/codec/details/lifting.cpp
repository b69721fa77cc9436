// A scale's bands lie in one array: along each axis, the low entries and then the high ones. The
// corner that is low on every axis holds plain B-spline coefficients, or the coarser scales.
#include "codec/details/lifting.hpp"

#include "spline/line_sweep.hpp"

namespace thb::codec {
namespace {

using spline::Lines;
using spline::Panel;

/// Where the bands of one scale lie in their array.
struct Layout {
  Extent low;
  Extent all;

  Box band(int number) const {
    Box box;
    for (int a = 0; a < 3; ++a)
      box[a] = (number >> a & 1) != 0 ? Range{low[a], all[a]} : Range{0, low[a]};
    return box;
  }

  /// The lines along `axis` for which `other` is the slowest other axis that is high. These boxes
  /// together hold the lines whose low part is whitened; other = -1 gives the remaining lines.
  Box lines(int axis, int other) const {
    Box box = whole(all);
    for (int a = other + 1; a < 3; ++a) {
      if (a != axis) box[a].end = low[a];
    }
    if (other >= 0) box[other].begin = low[other];
    return box;
  }
};

/// Calls visit(lines, whitened) for boxes that cover the array, when faster axes are not split.
template <class Visitor>
void for_each_line_group(Layout layout, int axis, Visitor&& visit) {
  for (int a = 0; a < axis; ++a) layout.low[a] = layout.all[a];
  for (int other = axis + 1; other < 3; ++other) visit(layout.lines(axis, other), true);
  visit(layout.lines(axis, -1), false);
}

/// Calls visit(axis, box) for the low parts whose whitening for_each_line_group leaves out.
template <class Visitor>
void for_each_remaining_low(const Layout& layout, Visitor&& visit) {
  for (int axis = 1; axis < 3; ++axis) {
    for (int other = 0; other < axis; ++other) {
      Box box = layout.lines(axis, other);
      box[axis].end = layout.low[axis];
      visit(axis, box);
    }
  }
}

template <class Real>
void split_lines(const LiftingStep& step, bool whiten, const Panel<Real>& in,
                 const Panel<Real>& out, const Panel<Real>& spare) {
  using L = Lines<Real>;
  const Range coarse{0, step.coarse};
  const Range details{0, step.details};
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

template <class Real>
void scale_into(const Grid<Real>& from, Real factor, const Grid<Real>& to) {
  for_each_row(to.extent, [&](std::size_t y, std::size_t z) {
    if (y + 2 < to.extent[1]) prefetch(from.row(y + 2, z), to.extent[0] * sizeof(Real));
    const Real* __restrict in = from.row(y, z);
    Real* __restrict out = to.row(y, z);
    for (std::size_t x = 0; x < to.extent[0]; ++x) out[x] = in[x] * factor;
  });
}

/// The scale whose B-splines are evaluated at the samples. Finer ones are never formed.
int sampled_scale(int finest, int coarsest) {
  return std::min({finest, coarsest - 1, spline::LineOperators::kCoarsestSampled});
}

Range hull(Range a, Range b) {
  if (length(a) == 0 || length(b) == 0) return length(a) == 0 ? b : a;
  return {std::min(a.begin, b.begin), std::max(a.end, b.end)};
}

}  // namespace

/// What one step reads and writes along one axis, from its inputs to its output.
struct GridBasis::Reach {
  Range low, high;        // Coded values.
  Range coarse, details;  // After whitening.
  Range placed;           // The details that sit on `fine`.
  Range fine;
  Range out;  // `fine`, or in the last step the samples.
};

GridBasis::GridBasis(const spline::GridSpace& space) : space_(space), coarsest_(space.coarsest()) {
  for (int a = 0; a < 3; ++a) {
    if (space.line[a].degree > 0) line_[a] = line_basis(space.line[a]);
  }
}

Extent GridBasis::band_extent(int scale, int band) const {
  if ((band == 0) != (scale == coarsest_)) return {};
  return extent_of(Layout{space_.size(scale + 1), space_.size(scale)}.band(band));
}

template <class Real>
std::vector<Bands<Real>> GridBasis::lift(const Grid<Real>& coefficients, int finest,
                                         int threads) const {
  const auto whiten = [&](int scale, int axis, const Box& box) {
    if (!line_[axis]) return;
    const auto part = coefficients.part(box);
    Lines<Real>::sweep(axis, part, part, 0, threads, [&](auto& in, auto& out, auto&) {
      Lines<Real>::solve(line_[axis]->step(scale).low.inverse, in, out);
    });
  };
  std::vector<Bands<Real>> scales(coarsest_ + 1);
  for (int scale = finest; scale < coarsest_; ++scale) {
    const Layout layout{space_.size(scale + 1), space_.size(scale)};
    for (int axis = 2; axis >= 0; --axis) {
      if (!line_[axis]) continue;
      const LiftingStep& step = line_[axis]->step(scale);
      for_each_line_group(layout, axis, [&](const Box& box, bool whitened) {
        const auto part = coefficients.part(box);
        Lines<Real>::sweep(
            axis, part, part, step.details, threads,
            [&](auto& in, auto& out, auto& spare) { split_lines(step, whitened, in, out, spare); });
      });
    }
    for_each_remaining_low(layout, [&](int axis, const Box& box) { whiten(scale, axis, box); });
    scales[scale].window = whole(layout.low);
    for (int b = 1; b < kBands; ++b) scales[scale].band[b] = coefficients.part(layout.band(b));
  }
  const Box corner = whole(space_.size(coarsest_));
  for (int axis = 0; axis < 3; ++axis) whiten(coarsest_, axis, corner);
  scales[coarsest_] = {corner, {coefficients.part(corner)}};
  return scales;
}

std::vector<std::array<GridBasis::Reach, 3>> GridBasis::reaches(const Box& box, int finest) const {
  const int last = sampled_scale(finest, coarsest_);
  std::vector<std::array<Reach, 3>> all(coarsest_ + 1);
  for (int a = 0; a < 3; ++a) {
    Range out = box[a];
    for (int scale = last; scale <= coarsest_; ++scale) {
      Reach& r = all[scale][a];
      r.out = r.fine = r.coarse = r.low = out;
      if (!line_[a]) continue;
      const LiftingStep& step = line_[a]->step(scale);
      if (scale == last) r.fine = line_[a]->operators->sampling[last].reach(out);
      r.low = r.coarse = line_[a]->operators->subdivision(scale).reach(r.fine);
      if (scale >= finest) {
        const auto before = [&](std::size_t i) {
          return std::min((std::max(i, step.first_detail) - step.first_detail + 1) / 2,
                          step.details);
        };
        r.placed = {before(r.fine.begin), before(r.fine.end)};
        r.details = hull(r.placed, step.update.reach(r.coarse));
        r.high = step.high.matrix.reach(r.details);
        r.low = hull(r.coarse, step.low.matrix.reach(r.coarse));
      }
      out = r.low;
    }
  }
  return all;
}

std::vector<Box> GridBasis::dependencies(const Box& box, int finest) const {
  std::vector<Box> boxes;
  for (const auto& r : reaches(box, finest)) {
    boxes.push_back(
        {hull(r[0].low, r[0].high), hull(r[1].low, r[1].high), hull(r[2].low, r[2].high)});
  }
  return boxes;
}

template <class Real>
Buffer<Real> GridBasis::evaluate(const std::vector<Bands<Real>>& scales, int finest, Real step_size,
                                 const Box& box) const {
  using L = Lines<Real>;
  const auto all = reaches(box, finest);
  Extent room = {};
  for (const auto& r : all) {
    for (int a = 0; a < 3; ++a) {
      room[a] = std::max({room[a], length(r[a].low) + length(r[a].high), length(r[a].out)});
    }
  }
  Buffer<Real> work(room);

  const int last = sampled_scale(finest, coarsest_);
  for (int scale = coarsest_; scale >= last; --scale) {
    const auto& reach = all[scale];
    const bool coded = scale >= finest;
    Layout layout{};
    for (int a = 0; a < 3; ++a) {
      layout.low[a] = length(reach[a].low);
      layout.all[a] = layout.low[a] + length(reach[a].high);
    }
    for (int b = 0; b < kBands && coded; ++b) {
      if ((b == 0) != (scale == coarsest_) || volume(extent_of(layout.band(b))) == 0) continue;
      if (scales[scale].band[b].data == nullptr) {
        fill<Real>(work.part(layout.band(b)), 0);
        continue;
      }
      Box source;
      for (int a = 0; a < 3; ++a) source[a] = (b >> a & 1) != 0 ? reach[a].high : reach[a].low;
      scale_into(scales[scale].band[b].part(relative_to(scales[scale].window, source)), step_size,
                 work.part(layout.band(b)));
    }

    const auto whiten = [&](int axis, const Box& lines) {
      if (!line_[axis]) return;
      const Reach& r = reach[axis];
      const auto part = work.part(lines);
      L::sweep(axis, part, part, length(r.low), 1, [&](auto& in, auto& out, auto& spare) {
        L::copy({0, length(r.low)}, in, spare);
        L::multiply(line_[axis]->step(scale).low.matrix, r.coarse, spare.from(0, r.low.begin),
                    out.from(0, r.low.begin));
      });
    };
    if (scale == coarsest_) {
      for (int axis = 0; axis < 3; ++axis) whiten(axis, whole(layout.low));
      // Only the entries that the next scale asked for are valid now.
      Box asked;
      for (int a = 0; a < 3; ++a)
        asked[a] = {reach[a].out.begin - reach[a].low.begin, reach[a].out.end - reach[a].low.begin};
      Buffer<Real> held(extent_of(asked));
      copy(work.part(asked), held);
      copy(held, work);
      continue;
    }
    for_each_remaining_low(layout, whiten);

    for (int axis = 0; axis < 3; ++axis) {
      if (!line_[axis]) continue;
      const Reach& r = reach[axis];
      const LiftingStep& step = line_[axis]->step(scale);
      const auto& operators = *line_[axis]->operators;
      const bool sampled = scale == last && (last > 0 || space_.line[axis].degree > 1);
      const std::size_t fine_at = length(r.coarse) + length(r.details);
      const auto merge = [&](bool whitened, const Panel<Real>& in, const Panel<Real>& out,
                             const Panel<Real>& spare) {
        const auto coarse = spare.from(0, r.coarse.begin);
        const auto details = spare.from(length(r.coarse), r.details.begin);
        auto low = in.from(0, r.low.begin);
        if (whitened) {
          L::multiply(step.low.matrix, r.coarse, low, coarse);
          low = coarse;
        }
        if (length(r.details) > 0) {
          L::multiply(step.high.matrix, r.details, in.from(length(r.low), r.high.begin), details);
          L::multiply_add(step.update, r.coarse, details, low, coarse);
          low = coarse;
        } else if (!sampled && low.data == out.data) {
          L::copy(r.coarse, low, coarse);
          low = coarse;
        }
        const auto fine = sampled ? spare.from(fine_at, r.fine.begin) : out.from(0, r.fine.begin);
        L::multiply(operators.subdivision(scale), r.fine, low, fine);
        if (length(r.placed) > 0) {
          L::add(r.placed, details,
                 fine.alternate(step.first_detail + 2 * r.placed.begin, r.placed.begin));
        }
        if (sampled) L::multiply(operators.sampling[last], r.out, fine, out.from(0, r.out.begin));
      };
      for_each_line_group(layout, axis, [&](Box lines, bool whitened) {
        const auto in = work.part(lines);
        lines[axis].end = length(r.out);
        L::sweep(axis, in, work.part(lines), fine_at + (sampled ? length(r.fine) : 0), 1,
                 [&](auto& from, auto& to, auto& spare) { merge(whitened, from, to, spare); });
      });
      layout.low[axis] = layout.all[axis] = length(r.out);
    }
  }
  work.extent = extent_of(box);
  return work;
}

template std::vector<Bands<float>> GridBasis::lift(const Grid<float>&, int, int) const;
template std::vector<Bands<double>> GridBasis::lift(const Grid<double>&, int, int) const;
template Buffer<float> GridBasis::evaluate(const std::vector<Bands<float>>&, int, float,
                                           const Box&) const;
template Buffer<double> GridBasis::evaluate(const std::vector<Bands<double>>&, int, double,
                                            const Box&) const;

}  // namespace thb::codec
