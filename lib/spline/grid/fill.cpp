// Pull-push (Gortler and others, 1996): fill a halved grid first, then relax from its values.
#include "spline/grid/fill.hpp"

#include <cmath>
#include <cstring>

#include <thb/parallel.hpp>

namespace thb::spline {
namespace {

/// Calls visit(y, z) for every row, from several threads.
void parallel_rows(const Extent& extent, int threads, Callback<std::size_t, std::size_t> visit) {
  const std::size_t rows = extent[1] * extent[2];
  const std::size_t batch = ceil_div(1 << 16, extent[0]);
  parallel_for(ceil_div(rows, batch), threads, [&](std::size_t i) {
    for (std::size_t row = i * batch; row < std::min((i + 1) * batch, rows); ++row)
      visit(row % extent[1], row / extent[1]);
  });
}

/// The mean of each block of 2 an axis. The mean of a partly known block belongs off its centre and
/// would bend the fill, so such blocks count only where whole ones are too few.
template <class Real>
Buffer<Real> halved(const Grid<Real>& fine, bool partial, int threads) {
  Buffer<Real> coarse(
      {ceil_div(fine.extent[0], 2), ceil_div(fine.extent[1], 2), ceil_div(fine.extent[2], 2)});
  parallel_rows(coarse.extent, threads, [&](std::size_t y, std::size_t z) {
    std::array<const Real*, 4> rows{};
    std::size_t count = 0;
    for_each_index(
        intersect({{{0, 1}, {2 * y, 2 * y + 2}, {2 * z, 2 * z + 2}}}, whole(fine.extent)),
        [&](const Extent& at) { rows[count++] = &fine[at]; });
    for (std::size_t x = 0; x < coarse.extent[0]; ++x) {
      Real sum = 0;
      int known = 0;
      for (std::size_t r = 0; r < count; ++r) {
        for (const Real value :
             {rows[r][2 * x], rows[r][std::min(2 * x + 1, fine.extent[0] - 1)]}) {
          sum += std::isnan(value) ? 0 : value;
          known += std::isnan(value) ? 0 : 1;
        }
      }
      coarse.row(y, z)[x] = known >= (partial ? 1 : 2 * static_cast<int>(count))
                                ? sum / static_cast<Real>(known)
                                : NAN;
    }
  });
  return coarse;
}

template <class Real>
double known_share(const Grid<Real>& values) {
  std::size_t known = 0;
  for_each_row(values.extent, [&](std::size_t y, std::size_t z) {
    known += std::count_if(values.row(y, z), values.row(y, z) + values.extent[0],
                           [](Real value) { return !std::isnan(value); });
  });
  return static_cast<double>(known) / static_cast<double>(volume(values.extent));
}

/// The gradient of the sum of squared second differences along an axis, at entry i of n: weights
/// for the entries from i - 2 to i + 2.
template <class Real>
std::array<Real, 5> bending(std::size_t i, std::size_t n) {
  const Real before = i >= 2 ? 1 : 0;
  const Real here = i >= 1 && i + 1 < n ? 1 : 0;
  const Real after = i + 2 < n ? 1 : 0;
  return {before, -2 * (before + here), before + 4 * here + after, -2 * (here + after), after};
}

/// A Gauss-Seidel sweep over the holes of one row.
template <class Real>
void relax_row(const Grid<Real>& values, const std::uint8_t* hole, std::size_t y, std::size_t z) {
  constexpr Real kOverRelaxation = 1.4;
  const std::size_t width = values.extent[0];
  if (std::memchr(hole, 1, width) == nullptr) return;
  Real* row = values.row(y, z);
  std::array<std::pair<const Real*, Real>, 8> others{};
  std::size_t count = 0;
  Real diagonal = 0;
  for (int a = 1; a < 3; ++a) {
    const auto weights = bending<Real>(a == 1 ? y : z, values.extent[a]);
    diagonal += weights[2];
    for (const int away : {-2, -1, 1, 2}) {
      if (weights[away + 2] != 0)
        others[count++] = {row + away * static_cast<std::ptrdiff_t>(values.stride[a]),
                           weights[away + 2]};
    }
  }
  for (std::size_t x = 0; x < width; ++x) {
    if (hole[x] == 0) continue;
    Real gradient = diagonal * row[x];
    for (std::size_t k = 0; k < count; ++k) gradient += others[k].second * others[k].first[x];
    if (x >= 2 && x + 2 < width) {
      gradient += (row[x - 2] + row[x + 2] + 6 * row[x] - 4 * row[x + 1]) - 4 * row[x - 1];
      row[x] -= kOverRelaxation / (diagonal + 6) * gradient;
      continue;
    }
    const auto weights = bending<Real>(x, width);
    for (std::size_t k = 0; k < 5; ++k)
      gradient += weights[k] != 0 ? weights[k] * row[x + k - 2] : 0;
    if (diagonal + weights[2] > 0) row[x] -= gradient / (diagonal + weights[2]);
  }
}

/// Coarser grids are smaller, so they can afford more sweeps.
template <class Real>
void fill_from_coarser(const Grid<Real>& values, int sweeps, int threads) {
  const Extent extent = values.extent;
  const double known = known_share(values);
  if (known == 0) fill<Real>(values, 0);
  if (known == 0 || known == 1) return;
  Buffer<Real> coarse = halved(values, false, threads);
  if (known_share<Real>(coarse) <= 0.6 * known) coarse = halved(values, true, threads);
  fill_from_coarser<Real>(coarse, std::max(sweeps, std::min(2 * sweeps, 32)), threads);

  const Buffer<std::uint8_t> hole(extent);
  parallel_rows(extent, threads, [&](std::size_t y, std::size_t z) {
    Real* row = values.row(y, z);
    std::uint8_t* flags = hole.row(y, z);
    // A sample lies a quarter of the way from its block's centre to the nearest other one.
    const auto beside = [&](std::size_t i, int a) {
      return i % 2 == 0 ? std::max<std::size_t>(i / 2, 1) - 1
                        : std::min(i / 2 + 1, coarse.extent[a] - 1);
    };
    const Real* own = coarse.row(y / 2, z / 2);
    const Real* beside_y = coarse.row(beside(y, 1), z / 2);
    const Real* beside_z = coarse.row(y / 2, beside(z, 2));
    for (std::size_t x = 0; x < extent[0]; ++x) {
      flags[x] = std::isnan(row[x]) ? 1 : 0;
      if (flags[x] != 0)
        row[x] = (own[x / 2] + own[beside(x, 0)] + beside_y[x / 2] + beside_z[x / 2]) / 4;
    }
  });

  // Rows of one colour do not read each other, so threads cannot change the result.
  for (int turn = 0; turn < 3 * sweeps; ++turn) {
    parallel_rows(extent, threads, [&](std::size_t y, std::size_t z) {
      if ((y + z + turn) % 3 == 0) relax_row(values, hole.row(y, z), y, z);
    });
  }
}

}  // namespace

template <class Real>
void fill_holes(const Grid<Real>& values, int threads, double updates) {
  constexpr double kMostSweeps = 96;
  double sweeps = values.extent[2] > 1 ? 3 : 6;
  if (updates > 0) {
    const double holes = (1 - known_share(values)) * static_cast<double>(volume(values.extent));
    sweeps = std::clamp(updates / (holes + 1), sweeps, kMostSweeps);
  }
  fill_from_coarser(values, static_cast<int>(sweeps), threads);
}

template void fill_holes(const Grid<float>&, int, double);
template void fill_holes(const Grid<double>&, int, double);

}  // namespace thb::spline
