#include "fit/level_fit.hpp"

#include <thb/parallel.hpp>

#include <cmath>

#include "format/level_mesh.hpp"
#include "project/line_projector.hpp"
#include "spline/line_kernels.hpp"

namespace thb::fitting {
namespace {

using spline::GridSpace;
using spline::LineMatrix;
using spline::Lines;
using Matrices = std::array<const LineMatrix*, 3>;
using Marks = Buffer<std::uint8_t>;

// Levels are worked on in tiles that stay in the cache.
constexpr int kTileBits = 16;

Box reach(const Matrices& matrices, Box rows) {
  for (int a = 0; a < 3; ++a) {
    if (matrices[a] != nullptr) rows[a] = matrices[a]->reach(rows[a]);
  }
  return rows;
}

template <class Real>
class LevelFit {
 public:
  LevelFit(const GridSpace& space, int threads) : space_(space), threads_(threads) {
    for (int a = 0; a < 3; ++a) {
      if (space.line[a].degree == 0) continue;
      operators_[a] = spline::line_operators(space.line[a]);
      projectors_[a] = project::line_projectors(space.line[a]);
    }
  }

  Buffer<Real> project(int level, const Grid<Real>& fine) const {
    Matrices matrices = {};
    for (int a = 0; a < 3; ++a) {
      if (space_.halving(a, level) != 0) matrices[a] = &(*projectors_[a])[space_.octave(level)];
    }
    Buffer<Real> coarse(space_.size(level - 1));
    const auto tiles = Tiling::of(coarse.extent, kTileBits, 32);
    parallel_for(tiles.size(), threads_,
                 [&](std::size_t i) { apply(matrices, fine, tiles[i], coarse.part(tiles[i])); });
    return coarse;
  }

  /// Adds to each box's error the largest change of a coefficient from `coarse` to `fine`.
  /// B-splines are a non-negative partition of unity, so that bounds the change of the function.
  void measure(int level, const Grid<Real>& coarse, const Grid<Real>& fine,
               const Grid<Real>& error) const {
    const Extent side = fine_side(level);
    for_each_tile(level, [&](const Box& boxes, const Box& tile) {
      const Buffer<Real> subdivided = subdivide(level, coarse, tile);
      const Grid<Real> actual = fine.part(tile);
      const std::size_t width = actual.extent[0];
      std::vector<Real> columns(length(boxes[0]) * side[0]);
      for_each_row(extent_of(boxes), [&](std::size_t y, std::size_t z) {
        std::ranges::fill(columns, 0);
        const Box rows = intersect(
            {{{0, width}, {y * side[1], (y + 1) * side[1]}, {z * side[2], (z + 1) * side[2]}}},
            whole(actual.extent));
        spline::LineKernels<Real>::best().raise_to_gaps(actual.part(rows), subdivided.part(rows),
                                                        columns.data());
        Real* out = error.part(boxes).row(y, z);
        for (std::size_t x = 0; x < length(boxes[0]); ++x) {
          Real worst = 0;
          for (std::size_t i = 0; i < side[0]; ++i)
            worst = std::max(worst, columns[x * side[0] + i]);
          out[x] += worst;
        }
      });
    });
  }

  /// Outside the marked boxes the B-splines of `level` are not active, and their coefficients
  /// follow from the coarser level. Replacing them is what truncation does to the basis.
  void truncate(int level, const Grid<Real>& coarse, const Grid<Real>& fine,
                const Marks& marked) const {
    const Extent side = fine_side(level);
    for_each_tile(level, [&](const Box& boxes, const Box& tile) {
      const auto marks = marked.part(boxes);
      if (count_flags(marks) == volume(marks.extent)) return;
      const Buffer<Real> subdivided = subdivide(level, coarse, tile);
      const Grid<Real> target = fine.part(tile);
      for_each_row(target.extent, [&](std::size_t y, std::size_t z) {
        const std::uint8_t* row = marks.row(y / side[1], z / side[2]);
        const std::uint8_t* end = row + marks.extent[0];
        for (const auto* at = std::find(row, end, 0); at != end; at = std::find(at, end, 0)) {
          const std::size_t from = std::min((at - row) * side[0], target.extent[0]);
          at = std::find(at, end, 1);
          const std::size_t to = std::min((at - row) * side[0], target.extent[0]);
          std::copy(subdivided.row(y, z) + from, subdivided.row(y, z) + to,
                    target.row(y, z) + from);
        }
      });
    });
  }

 private:
  static void apply(const Matrices& matrices, const Grid<Real>& in, const Box& to,
                    const Grid<Real>& out) {
    const Box from = reach(matrices, to);
    Lines<Real>::apply(matrices, from, in.part(from), to, out);
  }

  Buffer<Real> subdivide(int level, const Grid<Real>& coarse, const Box& tile) const {
    Matrices matrices = {};
    for (int a = 0; a < 3; ++a) {
      if (space_.halving(a, level) != 0)
        matrices[a] = &operators_[a]->subdivision(space_.octave(level));
    }
    Buffer<Real> fine(extent_of(tile));
    apply(matrices, coarse, tile, fine);
    return fine;
  }

  Extent fine_side(int level) const {
    Extent side;
    for (int a = 0; a < 3; ++a) side[a] = codec::box_side(space_) << space_.halving(a, level);
    return side;
  }

  /// Calls visit(boxes, their coefficients) for tiles that cover the level.
  void for_each_tile(int level, Callback<const Box&, const Box&> visit) const {
    const Extent side = fine_side(level);
    const Extent size = space_.size(level);
    const Tiling tiles = Tiling::of(size, kTileBits + space_.dimensions() / 3 * 2, 32);
    parallel_for(tiles.size(), threads_, [&](std::size_t i) {
      const Box tile = tiles[i];
      Box boxes;
      for (int a = 0; a < 3; ++a)
        boxes[a] = {tile[a].begin / side[a], ceil_div(tile[a].end, side[a])};
      visit(boxes, tile);
    });
  }

  const GridSpace& space_;
  int threads_;
  std::array<std::shared_ptr<const spline::LineOperators>, 3> operators_;
  std::array<std::shared_ptr<const std::vector<LineMatrix>>, 3> projectors_;
};

/// Marks the parent of every box that is marked or next to a marked one, so the mesh is graded.
void grade(const GridSpace& space, int level, const Marks& marked, const Marks& parents) {
  const Extent halving = codec::parent_box(space, level, {2, 2, 2});
  const auto around = [&](int a, std::size_t i) {
    const std::size_t shift = 2 - halving[a];
    return Range{(std::max<std::size_t>(i, 1) - 1) >> shift,
                 std::min(((i + 1) >> shift) + 1, parents.extent[a])};
  };
  std::vector<std::uint8_t> reached(parents.extent[0]);
  for_each_row(marked.extent, [&](std::size_t y, std::size_t z) {
    std::ranges::fill(reached, 0);
    const std::uint8_t* row = marked.row(y, z);
    for (std::size_t x = 0; x < marked.extent[0]; ++x) {
      if (row[x] == 0) continue;
      const Range near = around(0, x);
      reached[near.begin] = reached[(near.begin + near.end - 1) / 2] = reached[near.end - 1] = 1;
    }
    for_each_index({{{0, 1}, around(1, y), around(2, z)}}, [&](const Extent& at) {
      std::ranges::transform(reached, std::span(&parents[at], reached.size()), &parents[at],
                             std::bit_or());
    });
  });
}

}  // namespace

template <class Real>
LevelSpline<Real> project_samples(const GridSpace& space, int level,
                                  Callback<const Box&, const Grid<Real>&> read, int threads) {
  std::array<std::shared_ptr<const LineMatrix>, 3> projectors;
  Matrices matrices = {};
  for (int a = 0; a < 3; ++a) {
    if (space.line[a].degree > 0)
      matrices[a] =
          (projectors[a] = project::sample_projector(space.line[a], space.octave(level))).get();
  }
  Buffer<Real> coefficients(space.size(level));
  const int dimensions = space.dimensions();
  const auto tiles =
      Tiling::of(coefficients.extent, 15 + 2 * dimensions - dimensions * space.octave(level));
  parallel_for(tiles.size(), threads, [&](std::size_t i) {
    const Box from = reach(matrices, tiles[i]);
    const Buffer<Real> samples(extent_of(from));
    read(from, samples);
    Lines<Real>::apply(matrices, from, samples, tiles[i], coefficients.part(tiles[i]));
  });
  return {level, std::move(coefficients)};
}

template <class Real>
LevelSpline<Real> fit_levels(const GridSpace& space, LevelSpline<Real> target, double tolerance,
                             int threads) {
  const LevelFit<Real> fit(space, threads);
  int finest = target.level;

  // Project and measure towards coarser levels, until one needs refining everywhere.
  std::vector<Buffer<Real>> levels;
  std::vector<Marks> marks;
  levels.push_back(std::move(target.coefficients));
  Buffer<Real> error;
  for (int level = target.level; level > 0 && tolerance > 0; --level) {
    Marks marked(codec::box_counts(space, level), 0);
    Buffer<Real> inherited(marked.extent, 0);
    if (error.data != nullptr) {
      const int halving = space.halving(0, level);
      for_each_row(error.extent, [&](std::size_t y, std::size_t z) {
        const Real* own = error.row(y, z);
        Real* worst = &inherited[codec::parent_box(space, level + 1, {0, y, z})];
        for (std::size_t x = 0; x < error.extent[0]; ++x)
          worst[x >> halving] = std::max(worst[x >> halving], own[x]);
      });
    }
    if (!marks.empty()) grade(space, level + 1, marks.back(), marked);
    if (count_flags(marked) == volume(marked.extent)) break;

    error = std::move(inherited);
    Buffer<Real> coarse = fit.project(level, levels.back());
    fit.measure(level, coarse, levels.back(), error);
    for_each_index(whole(error.extent), [&](const Extent& box) {
      if (error[box] > tolerance) marked[box] = 1;
    });
    if (marks.empty() && count_flags(marked) == 0) {
      levels.clear();
      --finest;
    } else {
      marks.push_back(std::move(marked));
    }
    levels.push_back(std::move(coarse));
  }

  // Refine from there, keeping each level's own coefficients in its marked boxes.
  while (!marks.empty()) {
    const std::size_t k = marks.size() - 1;
    fit.truncate(finest - static_cast<int>(k), levels[k + 1], levels[k], marks[k]);
    marks.pop_back();
    levels.pop_back();
  }
  return {finest, std::move(levels[0])};
}

#define THB_INSTANTIATE(Real)                                                               \
  template LevelSpline<Real> project_samples(const GridSpace&, int,                         \
                                             Callback<const Box&, const Grid<Real>&>, int); \
  template LevelSpline<Real> fit_levels(const GridSpace&, LevelSpline<Real>, double, int);
THB_INSTANTIATE(float)
THB_INSTANTIATE(double)
#undef THB_INSTANTIATE

}  // namespace thb::fitting
