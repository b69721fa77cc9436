#include "codec/round_trip.hpp"
#include "encode/lifting.hpp"
#include "project/line_projector.hpp"
#include "project/sample_projector.hpp"
#include "spline/grid/fill.hpp"
#include "spline/grid/interpolant.hpp"

namespace thb::test {
namespace {

using spline::GridSpace;
using spline::LineMatrix;
using spline::LineSpace;

std::vector<double> times(const LineMatrix& matrix, const std::vector<double>& vector) {
  std::vector<double> result(matrix.rows());
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i] = dot(matrix.row(i), {0, vector.size(), vector.data()});
  return result;
}

std::vector<double> random_values(std::size_t count, std::mt19937_64& random) {
  std::vector<double> values(count);
  for (double& value : values) value = uniform(random) - 0.5;
  return values;
}

std::vector<double> weights(spline::RowView<double> row) {
  return {row.weight, row.weight + row.count};
}

template <class Function>
Buffer<double> grid_of(const Extent& extent, Function&& function) {
  Buffer<double> grid(extent);
  for_each_index(whole(extent), [&](const Extent& at) {
    grid[at] = function(1.0 * at[0], 1.0 * at[1], 1.0 * at[2]);
  });
  return grid;
}

/// How far `samples`, lifted and evaluated again, are from themselves.
double lifting_error(const GridSpace& space, const Buffer<double>& samples) {
  const Buffer<double> lifted(samples.extent);
  copy(samples, lifted);
  spline::interpolate_in_place<double>(space, lifted, 1);
  const codec::GridBasis basis(space);
  codec::lift<double>(basis, lifted, {0, static_cast<std::size_t>(space.levels())}, 1);
  std::vector<codec::Bands<double>> levels(space.levels());
  for (int level = 0; level < space.levels(); ++level)
    levels[level] = codec::bands_in<double>(basis, lifted, level);
  const auto values = basis.evaluate<double>(levels, 1.0, {space.levels(), whole(samples.extent)});
  double error = 0;
  for_each_index(whole(samples.extent), [&](const Extent& at) {
    error = std::max(error, std::abs(values[at] - samples[at]));
  });
  return error;
}

TEST(Levels, InteriorRowsAreTheTextbookMasks) {
  const auto cubic = spline::line_operators({1000, 3});
  EXPECT_LT(largest_difference(weights(cubic->sampling[0].row(500)), {1 / 6.0, 4 / 6.0, 1 / 6.0}),
            1e-15);
  EXPECT_LT(largest_difference(weights(cubic->subdivision(1).row(101)), {0.125, 0.75, 0.125}),
            1e-15);
  // By hand: the hats' moments are (1 6 10 6 1) / 24, and the middle row of the inverse of their
  // mass matrix on six elements is (-1 2 -7 26 -7 2 -1) / 15, with half a hat at each end.
  const auto linear = project::line_projectors({1000, 1});
  std::vector<double> expected = {-3, 6, 12, -30, -42, 114, 246, 114, -42, -30, 12, 6, -3};
  for (double& weight : expected) weight /= 360;
  EXPECT_LT(largest_difference(weights((*linear)[0].row(200)), expected), 1e-14);
}

TEST(Levels, SubdivisionKeepsASplineAndProjectionReturnsIt) {
  std::mt19937_64 random(4);
  for (int trial = 0; trial < 60; ++trial) {
    const LineSpace line{7 + random() % (trial < 30 ? 40 : 900), 1 + trial % 5};
    const auto operators = spline::line_operators(line);
    const auto projectors = project::line_projectors(line);
    for (int octave = 1; octave <= std::min(line.coarsest(), 3); ++octave) {
      const auto coarse = random_values(line.size(octave), random);
      const auto fine = times(operators->subdivision(octave - 1), coarse);
      const auto samples = times(operators->sampling[octave], coarse);
      EXPECT_LT(largest_difference(times(operators->sampling[octave - 1], fine), samples), 1e-14);
      EXPECT_LT(largest_difference(times((*projectors)[octave - 1], fine), coarse), 1e-10);
      if (octave < 2) continue;
      EXPECT_LT(
          largest_difference(times(*project::sample_projector(line, octave), samples), coarse),
          1e-10);
    }
  }
}

TEST(Levels, AFullyRefinedFitSurvivesLifting) {
  std::mt19937_64 random(5);
  for (int trial = 0; trial < 60; ++trial) {
    const Extent extent = {1 + random() % 140, trial % 3 > 0 ? 1 + random() % 30 : 1,
                           trial % 3 > 1 ? 1 + random() % 9 : 1};
    const auto degree = [&] { return static_cast<int>(random() % 6); };
    const auto space = GridSpace::of(extent, {degree(), degree(), degree()});
    EXPECT_LT(lifting_error(
                  space, grid_of(extent, [&](double, double, double) { return uniform(random); })),
              1e-8);
  }
}

TEST(Levels, TheMeshIsFineOnlyNearAFeatureAndTilesTheDomain) {
  const Array bump = sampled(Dtype::f32, {300, 400}, [](double x, double y, double) {
    return std::exp(-(std::pow(x - 310, 2) + std::pow(y - 60, 2)) / 50);
  });
  const Bytes file = compress(bump.view(), within(1e-3));
  const Info described = info(file);
  EXPECT_GT(described.spline_bytes, described.correction_bytes);
  std::uint64_t dofs = 0;
  for (const Info::Level& level : described.levels) dofs += level.dofs;
  EXPECT_LT(dofs, 300 * 400 / 20);

  double area = 0;
  int finest_patches = 0;
  for (const Patch& patch : Reader(file).patches()) {
    area += (patch.hi[0] - patch.lo[0]) * (patch.hi[1] - patch.lo[1]);
    if (patch.level + 1 < std::ssize(described.levels)) continue;
    ++finest_patches;
    EXPECT_LT(std::hypot(patch.lo[0] - 310, patch.lo[1] - 60), 60);
  }
  EXPECT_GT(finest_patches, 0);
  EXPECT_EQ(area, 299 * 399);
}

TEST(Levels, HolesAreFilledSmoothlyAndNothingElseChanges) {
  const auto plane = [](double x, double y, double) { return x + 2 * y; };
  const auto hole = [](double x, double y) { return std::hypot(x - 30, y - 25) < 12; };
  const auto grid = grid_of(
      {64, 50, 1}, [&](double x, double y, double z) { return hole(x, y) ? NAN : plane(x, y, z); });
  spline::fill_holes<double>(grid, 1);
  for_each_index(whole(grid.extent), [&](const Extent& at) {
    // The plane does not bend, and varies by 54 across the hole.
    EXPECT_NEAR(grid[at], plane(1.0 * at[0], 1.0 * at[1], 0),
                hole(1.0 * at[0], 1.0 * at[1]) ? 2 : 0);
  });
}

}  // namespace
}  // namespace thb::test
