// From the multilevel basis to B-spline coefficients and samples, for one window at a time.
#include "format/details/band_layout.hpp"
#include "format/details/grid_basis.hpp"
#include "spline/line_sweep.hpp"

namespace thb::codec {
namespace {

using spline::Lines;
using spline::Panel;

/// What making one level reads and writes along one axis, from its inputs to its output.
struct Reach {
  Range low = {}, high = {};        // Coded values.
  Range coarse = {}, details = {};  // After whitening.
  Range placed = {};                // The details that sit on `fine`.
  Range fine = {};
  Range out = {};  // `fine`, or for the last level of a sampled window the samples.
};
using Reaches = std::array<Reach, 3>;

/// The last level whose coefficients are formed. Sampling a very coarse level would take a long
/// matrix, so it is subdivided first.
int last_level(const spline::GridSpace& space, const SplineWindow& window) {
  if (!window.sampled) return window.levels - 1;
  return std::max(
      {window.levels - 1, 1, space.levels() - 1 - spline::LineOperators::kCoarsestSampled});
}

Reach reach_of(const LineBasis& line, int octave, Range out, bool sampled, bool coded) {
  Reach r{.fine = sampled ? line.operators->sampling[octave].reach(out) : out, .out = out};
  r.low = r.coarse = line.operators->subdivision(octave).reach(r.fine);
  if (!coded) return r;
  const LiftingStep& step = line.step(octave);
  const auto before = [&](std::size_t i) {
    return std::min((std::max(i, step.first_detail) - step.first_detail + 1) / 2, step.details);
  };
  r.placed = {before(r.fine.begin), before(r.fine.end)};
  r.details = hull(r.placed, step.update.reach(r.coarse));
  r.high = step.high.matrix.reach(r.details);
  r.low = hull(r.coarse, step.low.matrix.reach(r.coarse));
  return r;
}

/// By level.
std::vector<Reaches> reaches_of(const GridBasis& basis, const SplineWindow& window) {
  const int last = last_level(basis.space(), window);
  std::vector<Reaches> all(last + 1);
  for (int a = 0; a < 3; ++a) {
    Range out = window.box[a];
    for (int level = last; level >= 0; out = all[level--][a].low) {
      all[level][a] = basis.line(a) == nullptr
                          ? Reach{.low = out, .coarse = out, .fine = out, .out = out}
                          : reach_of(*basis.line(a), basis.space().octave(level), out,
                                     window.sampled && level == last, level < window.levels);
    }
  }
  return all;
}

/// Merges the low and high entries of lines along one axis.
template <class Real>
struct LineMerge {
  const LineBasis& line;
  int octave;
  const Reach& r;
  bool sampled;

  std::size_t spare_entries() const {
    return length(r.coarse) + length(r.details) + (sampled ? length(r.fine) : 0);
  }

  void operator()(bool whitened, const Panel<Real>& in, const Panel<Real>& out,
                  const Panel<Real>& spare) const {
    using L = Lines<Real>;
    const LiftingStep& step = line.step(octave);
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

    const auto fine = sampled ? spare.from(length(r.coarse) + length(r.details), r.fine.begin)
                              : out.from(0, r.fine.begin);
    L::multiply(line.operators->subdivision(octave), r.fine, low, fine);
    if (length(r.placed) > 0) {
      L::add(r.placed, details,
             fine.alternate(step.first_detail + 2 * r.placed.begin, r.placed.begin));
    }
    if (sampled)
      L::multiply(line.operators->sampling[octave], r.out, fine, out.from(0, r.out.begin));
  }
};

/// Builds a window level by level, in the corner of one array.
template <class Real>
class Synthesis {
 public:
  Synthesis(const GridBasis& basis, const SplineWindow& window)
      : basis_(basis), window_(window), reaches_(reaches_of(basis, window)), work_(room()) {}

  Buffer<Real> run(std::span<const Bands<Real>> levels, Real step) && {
    for (int level = 0; level < std::ssize(reaches_); ++level) {
      if (level < window_.levels)
        place_bands(level, level < std::ssize(levels) ? levels[level] : Bands<Real>(), step);
      level == 0 ? start() : refine(level);
    }
    work_.extent = extent_of(window_.box);
    return std::move(work_);
  }

 private:
  Extent room() const {
    Extent room = {};
    for (const Reaches& r : reaches_) {
      for (int a = 0; a < 3; ++a)
        room[a] = std::max({room[a], length(r[a].low) + length(r[a].high), length(r[a].out)});
    }
    return room;
  }

  BandLayout layout_of(int level) const {
    BandLayout layout{};
    for (int a = 0; a < 3; ++a) {
      layout.low[a] = length(reaches_[level][a].low);
      layout.all[a] = layout.low[a] + length(reaches_[level][a].high);
    }
    return layout;
  }

  void place_bands(int level, const Bands<Real>& bands, Real step) {
    const BandLayout layout = layout_of(level);
    for (int b = level == 0 ? 0 : 1; b < (level == 0 ? 1 : kBands); ++b) {
      const Grid<Real> target = work_.part(layout.band(b));
      if (target.data == nullptr || bands.band[b].data == nullptr) {
        fill<Real>(target, 0);
        continue;
      }
      Box source;
      for (int a = 0; a < 3; ++a)
        source[a] = (b >> a & 1) != 0 ? reaches_[level][a].high : reaches_[level][a].low;
      Lines<Real>::scale(bands.band[b].part(relative_to(bands.window, source)), step, target);
    }
  }

  void whiten(int level, int axis, const Box& lines) {
    if (basis_.line(axis) == nullptr) return;
    const Reach& r = reaches_[level][axis];
    const LiftingStep& step = basis_.line(axis)->step(basis_.space().octave(level));
    const auto part = work_.part(lines);
    Lines<Real>::sweep(axis, part, part, length(r.low), 1, [&](auto& in, auto& out, auto& spare) {
      Lines<Real>::copy({0, length(r.low)}, in, spare);
      Lines<Real>::multiply(step.low.matrix, r.coarse, spare.from(0, r.low.begin),
                            out.from(0, r.low.begin));
    });
  }

  /// Leaves the coefficients of level 0 that the next level reads.
  void start() {
    Box asked;
    for (int axis = 0; axis < 3; ++axis) {
      whiten(0, axis, whole(layout_of(0).low));
      const Reach& r = reaches_[0][axis];
      asked[axis] = {r.out.begin - r.low.begin, r.out.end - r.low.begin};
    }
    const Buffer<Real> held(extent_of(asked));
    copy(work_.part(asked), held);
    copy(held, work_);
  }

  void refine(int level) {
    BandLayout layout = layout_of(level);
    layout.for_each_remaining_low([&](int axis, const Box& box) { whiten(level, axis, box); });
    const int octave = basis_.space().octave(level);
    for (int axis = 0; axis < 3; ++axis) {
      if (basis_.line(axis) == nullptr) continue;
      // The finest hat functions are 1 at their own sample and 0 at the others.
      const bool sampled = window_.sampled && level + 1 == std::ssize(reaches_) &&
                           (octave > 0 || basis_.space().line[axis].degree > 1);
      const LineMerge<Real> merge{*basis_.line(axis), octave, reaches_[level][axis], sampled};
      layout.for_each_line_group(axis, [&](Box lines, bool whitened) {
        const auto in = work_.part(lines);
        lines[axis].end = length(merge.r.out);
        Lines<Real>::sweep(
            axis, in, work_.part(lines), merge.spare_entries(), 1,
            [&](auto& from, auto& to, auto& spare) { merge(whitened, from, to, spare); });
      });
      layout.low[axis] = layout.all[axis] = length(merge.r.out);
    }
  }

  const GridBasis& basis_;
  SplineWindow window_;
  std::vector<Reaches> reaches_;
  Buffer<Real> work_;
};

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

std::vector<Box> GridBasis::dependencies(const SplineWindow& window) const {
  std::vector<Box> boxes;
  for (const Reaches& r : reaches_of(*this, window))
    boxes.push_back(
        {hull(r[0].low, r[0].high), hull(r[1].low, r[1].high), hull(r[2].low, r[2].high)});
  boxes.resize(window.levels);
  return boxes;
}

std::array<Range, 2> GridBasis::sources(int axis, int level, Range functions) const {
  const Reach reach = reach_of(*line_[axis], space_.octave(level), functions, false, true);
  return {reach.low, reach.high};
}

template <class Real>
Buffer<Real> GridBasis::evaluate(std::span<const Bands<Real>> levels, Real step,
                                 const SplineWindow& window) const {
  return Synthesis<Real>(*this, window).run(levels, step);
}

template Buffer<float> GridBasis::evaluate(std::span<const Bands<float>>, float,
                                           const SplineWindow&) const;
template Buffer<double> GridBasis::evaluate(std::span<const Bands<double>>, double,
                                            const SplineWindow&) const;

}  // namespace thb::codec
