#include "fit/noisy_grid/coarsen.hpp"

#include <utility>

#include "project/line_projector.hpp"
#include "spline/clipped.hpp"
#include "spline/grid/interpolant.hpp"

namespace thb::fitting::noisy_grid {
namespace {

using spline::IndexSet;
using spline::LineSpace;

// A level of which more must be refined is not worth having.
constexpr double kMostRefined = 0.6;
// Elements are refined in blocks of this many an axis, by dimensions, or the mesh would be costly.
constexpr std::array<std::int64_t, 3> kRefinedBlocks = {8, 4, 2};

template <class Maker>
Values along_lines(const spline::GridSpace& space, const Grid<double>& values, int threads,
                   const Maker& matrix) {
  return along_each({0, 1, 2}, space.samples(), values, threads,
                    [&](int a) { return matrix(space.line[a]); });
}

// Level 0 has knots 2^octave samples apart.
std::vector<spline::Axis> axes_at(const spline::GridSpace& space, int octave) {
  std::vector<spline::Axis> axes;
  for (const LineSpace& line : std::span(space.line).first(space.dimensions())) {
    axes.push_back(
        spline::Axis::clipped(line.degree, static_cast<std::int64_t>(line.samples), octave));
  }
  return axes;
}

IndexSet exceeding(const Grid<double>& values, double limit) {
  IndexSet set;
  const auto is_large = [&](double value) { return std::abs(value) > limit; };
  for_each_row(values.extent, [&](std::size_t y, std::size_t z) {
    const double* row = values.row(y, z);
    const double* end = row + values.extent[0];
    for (const double* at = row; (at = std::find_if(at, end, is_large)) != end;) {
      const double* first = std::exchange(at, std::find_if_not(at, end, is_large));
      set.append({first - row, std::int64_t(y), std::int64_t(z)}, at - first);
    }
  });
  return set;
}

// One channel on every level.
struct Pyramid {
  std::vector<Values> octaves;   // The coefficients on clipped axes, finest first.
  std::vector<IndexSet> missed;  // The B-splines of each whose coefficients the next misses.
  int unneeded = 0;              // The finest octaves that have none.
};

Pyramid pyramid_of(const spline::GridSpace& space, Values values, double tolerance, int threads) {
  spline::interpolate_in_place<double>(space, values, threads);
  Pyramid pyramid;
  for (int octave = 0;; ++octave) {
    const auto clipped = [&](const Grid<double>& own) {
      return along_lines(space, own, threads,
                         [&](const LineSpace& line) { return line_to_clipped(line, octave); });
    };
    const auto subdivision = [&](const LineSpace& line) {
      return line_operators(line)->subdivision(octave);
    };
    pyramid.octaves.push_back(clipped(values));
    if (octave + 1 == space.levels()) return pyramid;
    values = along_lines(space, values, threads, [&](const LineSpace& line) {
      return octave < line.coarsest() ? (*project::line_projectors(line))[octave]
                                      : subdivision(line);
    });
    const Values change = clipped(along_lines(space, values, threads, subdivision));
    for_each_sample([](double& coarse, double fine) { coarse -= fine; }, change,
                    pyramid.octaves.back());
    pyramid.missed.push_back(exceeding(change, tolerance));
    if (pyramid.missed.back().empty() && pyramid.unneeded == octave) ++pyramid.unneeded;
  }
}

spline::Mesh mesh_for(const spline::GridSpace& space, std::span<const Pyramid> pyramids) {
  spline::LevelSets refined;
  int octave = 0;
  for (; octave + 1 < space.levels(); ++octave) {
    const spline::Mesh two(axes_at(space, octave + 1));
    IndexSet elements = refined.empty() ? IndexSet() : refined.back();
    for (const Pyramid& pyramid : pyramids) {
      elements = elements | dilated(pyramid.missed[octave], two.degrees(), {}, two.extent(1));
    }
    const std::int64_t block = kRefinedBlocks[space.dimensions() - 1];
    elements = aligned(two.parents(elements), {block, block, block}, two.extent(0));
    if (double(elements.size()) > kMostRefined * double(two.extent(0).count())) break;
    refined.push_back(std::move(elements));
  }
  std::ranges::reverse(refined);
  return spline::Mesh(axes_at(space, octave), std::move(refined));
}

}  // namespace

Coarsened coarsen(const spline::GridSpace& space, std::vector<Values> channels,
                  std::span<const double> tolerances, int threads) {
  std::vector<Pyramid> pyramids;
  for (std::size_t c = 0; c < channels.size(); ++c) {
    pyramids.push_back(pyramid_of(space, std::move(channels[c]), tolerances[c], threads));
  }
  Coarsened result{spline::Basis(mesh_for(space, pyramids)), {}};
  const spline::Mesh& mesh = result.basis.mesh();
  const int root = mesh.max_levels() - 1;
  result.coefficients.reserve(channels.size() * result.basis.dofs());
  for (const Pyramid& pyramid : pyramids) {
    result.spare_levels.push_back(std::max(pyramid.unneeded - (root + 1 - mesh.levels()), 0));
    for (int level = 0; level < mesh.levels(); ++level) {
      for_each(result.basis.active_functions(level), [&](const spline::Index& j) {
        result.coefficients.push_back(pyramid.octaves[root - level].row(j[1], j[2])[j[0]]);
      });
    }
  }
  return result;
}

}  // namespace thb::fitting::noisy_grid
