#include "format/hierarchy.hpp"

#include <thb/parallel.hpp>

#include <utility>

#include "spline/clipped.hpp"
#include "spline/line_sweep.hpp"

namespace thb::codec {
namespace {

using spline::Axis;
using spline::IndexSet;

/// Along one axis, by low or high and then by entry: the elements of the level before on which that
/// entry of `level` acts.
using Footprints = std::array<std::vector<Range>, 2>;

Footprints footprints_of(const GridBasis& basis, int axis, int level, const Axis& clipped) {
  const spline::LineSpace& line = basis.space().line[axis];
  const int octave = basis.space().octave(level);
  Footprints footprints;
  for (auto& list : footprints) list.resize(basis.entries(level)[axis]);
  for (std::int64_t e = 0; e < clipped.elements(level - 1); ++e) {
    const Range functions = {
        line.element_at(octave, clipped.breakpoint(level - 1, e) + 0.25),
        line.element_at(octave, clipped.breakpoint(level - 1, e + 1) - 0.25) + line.degree + 1};
    const auto sources = basis.sources(axis, level, functions);
    const Range element = {static_cast<std::size_t>(e), static_cast<std::size_t>(e + 1)};
    for (int high = 0; high < 2; ++high) {
      for (std::size_t i = sources[high].begin; i < sources[high].end; ++i)
        footprints[high][i] = hull(footprints[high][i], element);
    }
  }
  return footprints;
}

IndexSet set_of(const Grid<std::uint8_t>& flags) {
  IndexSet set;
  for_each_row(flags.extent, [&](std::size_t y, std::size_t z) {
    const std::uint8_t* row = flags.row(y, z);
    const std::uint8_t* end = row + flags.extent[0];
    for (const auto* at = std::find(row, end, 1); at != end; at = std::find(at, end, 1)) {
      const auto* start = std::exchange(at, std::find(at, end, 0));
      set.append({start - row, static_cast<std::int64_t>(y), static_cast<std::int64_t>(z)},
                 at - start);
    }
  });
  return set;
}

/// The elements of the level before `level` that its details act on.
template <class Real>
IndexSet touched_elements(const Decoded<Real>& spline, std::span<const Axis> axes, int level) {
  std::array<Footprints, 3> footprints;
  Extent elements = {1, 1, 1};
  for (std::size_t a = 0; a < axes.size(); ++a) {
    footprints[a] = footprints_of(spline.basis, spline.order[a], level, axes[a]);
    elements[a] = axes[a].elements(level - 1);
  }
  const Buffer<std::uint8_t> touched(elements, 0);
  for (const Details<Real>& details : spline.channels) {
    for (int band = 1; band < kBands; ++band) {
      const Grid<Real>& values = details.levels[level].band[band];
      if (values.data == nullptr) continue;
      for_each_index(whole(values.extent), [&](const Extent& at) {
        if (values[at] == 0) return;
        Box box = whole(elements);
        for (std::size_t a = 0; a < axes.size(); ++a)
          box[a] = footprints[a][band >> spline.order[a] & 1][at[spline.order[a]]];
        fill<std::uint8_t>(touched.part(box), 1);
      });
    }
  }
  return set_of(touched);
}

/// Consecutive runs of a set, the box around them, and how many members come before them.
struct Batch {
  Range runs;
  Box box;
  std::size_t before = 0;
};

std::vector<Batch> batches_of(const IndexSet& set) {
  constexpr std::size_t kLargestBox = 1 << 19;
  std::vector<Batch> batches;
  for (std::size_t i = 0, before = 0; i < set.runs(); before += set.run(i++).count()) {
    Box run;
    for (int a = 0; a < 3; ++a)
      run[a] = {static_cast<std::size_t>(set.run(i).lo[a]),
                static_cast<std::size_t>(set.run(i).hi[a])};
    if (batches.empty() || volume(extent_of(hull(batches.back().box, run))) > kLargestBox)
      batches.push_back({{i, i}, run, before});
    batches.back().box = hull(batches.back().box, run);
    ++batches.back().runs.end;
  }
  return batches;
}

/// Takes the coefficients of `from` to those of `to`, by one matrix along each axis, x first.
template <class Real>
Buffer<double> converted(const Grid<Real>& coefficients, Box from, const Box& to,
                         const std::array<spline::LineMatrix, 3>& matrices) {
  Buffer<double> held(coefficients.extent);
  for_each_row(held.extent, [&](std::size_t y, std::size_t z) {
    std::copy_n(coefficients.row(y, z), held.extent[0], held.row(y, z));
  });
  for (int a = 0; a < 3; ++a) {
    if (matrices[a].rows() == 0) continue;
    Box next = from;
    next[a] = to[a];
    Buffer<double> result(extent_of(next));
    std::array<const spline::LineMatrix*, 3> one = {};
    one[a] = &matrices[a];
    spline::Lines<double>::apply(one, from, held, next, result);
    held = std::move(result);
    from = next;
  }
  return held;
}

}  // namespace

std::vector<Axis> clipped_axes(const spline::GridSpace& space, int root, const AxisOrder& order) {
  std::vector<Axis> axes;
  for (int a = 0; a < space.dimensions(); ++a) {
    const spline::LineSpace& line = space.line[order[a]];
    axes.push_back(
        Axis::clipped(line.degree, static_cast<std::int64_t>(line.samples), space.octave(root)));
  }
  return axes;
}

template <class Real>
spline::Mesh mesh_holding(const Decoded<Real>& spline) {
  const std::vector<Axis> axes = clipped_axes(spline.basis.space(), 0, spline.order);
  const spline::Mesh root(axes);
  spline::LevelSets refined(spline.channels[0].levels.size());
  for (auto level = static_cast<int>(refined.size()) - 1; level > 0; --level)
    refined[level - 1] = touched_elements(spline, axes, level) | root.parents(refined[level]);
  return spline::Mesh(axes, std::move(refined));
}

template <class Real>
spline::Function function_on(spline::Basis basis, const Decoded<Real>& spline,
                             std::span<const Affine> maps, int threads) {
  const spline::GridSpace& space = spline.basis.space();
  const spline::Mesh& mesh = basis.mesh();
  const int root = space.levels() - mesh.max_levels();
  const std::size_t channels = spline.channels.size();
  std::vector<double> coefficients(channels * basis.dofs());
  for (int level = 0; level < mesh.levels(); ++level) {
    std::array<spline::LineMatrix, 3> matrices;
    for (int a = 0; a < mesh.dimensions(); ++a)
      matrices[spline.order[a]] =
          line_to_clipped(space.line[spline.order[a]], space.octave(root + level));
    const IndexSet& active = basis.active_functions(level);
    const std::vector<Batch> batches = batches_of(active);
    parallel_for(batches.size(), threads, [&](std::size_t i) {
      const Batch& batch = batches[i];
      Box to, from;
      for (int a = 0; a < 3; ++a) to[spline.order[a]] = batch.box[a];
      for (int a = 0; a < 3; ++a)
        from[a] = matrices[a].rows() > 0 ? matrices[a].reach(to[a]) : to[a];
      const auto lifted = evaluate_spline(spline.basis, spline.header, spline.channels,
                                          {root + level + 1, from, false});
      for (std::size_t c = 0; c < channels; ++c) {
        const Buffer<double> values = converted<Real>(lifted[c], from, to, matrices);
        const Affine map = maps[c % maps.size()];
        double* out = &coefficients[c * basis.dofs() + basis.first_dof(level) + batch.before];
        for (std::size_t r = batch.runs.begin; r < batch.runs.end; ++r) {
          const spline::IndexBox run = active.run(r);
          Extent at;
          for (int a = 0; a < 3; ++a) at[spline.order[a]] = run.lo[a] - batch.box[a].begin;
          const double* in = &values[at];
          for (std::size_t k = 0; k < run.count(); ++k)
            *out++ = map.offset + map.unit * in[k * values.stride[spline.order[0]]];
        }
      }
    });
  }
  // With a single level the two kinds of coefficient are the same, and may be many.
  if (mesh.levels() == 1) return {std::move(basis), channels, std::move(coefficients)};
  return make_function(std::move(basis), coefficients);
}

#define THB_INSTANTIATE(Real)                                                \
  template spline::Mesh mesh_holding(const Decoded<Real>&);                  \
  template spline::Function function_on(spline::Basis, const Decoded<Real>&, \
                                        std::span<const Affine>, int);
THB_INSTANTIATE(float)
THB_INSTANTIATE(double)
#undef THB_INSTANTIATE

}  // namespace thb::codec
