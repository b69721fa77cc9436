// Pull-push (Gortler and others, 1996): fill a halved grid first, then relax from its values.
#include "fit/level_fill.hpp"

#include <cmath>

#include "base/parallel.hpp"
#include "codec/tune.hpp"

namespace thb::fitting {
namespace {

/// Calls visit(y, z) for every row, from several threads.
void parallel_rows(const Extent& extent, int threads,
                   const std::function<void(std::size_t, std::size_t)>& visit) {
  const std::size_t rows = extent[1] * extent[2];
  const std::size_t batch = ceil_div(1 << 16, extent[0]);
  parallel_for(ceil_div(rows, batch), threads, [&](std::size_t i) {
    for (std::size_t row = i * batch; row < std::min((i + 1) * batch, rows); ++row)
      visit(row % extent[1], row / extent[1]);
  });
}

/// The mean of each block of 2 an axis, without its NaN.
template <class Real>
Buffer<Real> halved(const Grid<Real>& fine, int threads) {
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
      coarse.row(y, z)[x] = known > 0 ? sum / static_cast<Real>(known) : NAN;
    }
  });
  return coarse;
}

}  // namespace

template <class Real>
void fill_holes(const Grid<Real>& values, int threads) {
  const Extent extent = values.extent;
  if (volume(extent) == 1) {
    if (std::isnan(*values.data)) *values.data = 0;
    return;
  }
  const Buffer<Real> coarse = halved(values, threads);
  fill_holes<Real>(coarse, threads);

  const Buffer<std::uint8_t> hole(extent);
  parallel_rows(extent, threads, [&](std::size_t y, std::size_t z) {
    Real* row = values.row(y, z);
    std::uint8_t* flags = hole.row(y, z);
    const Real* guess = coarse.row(y / 2, z / 2);
    for (std::size_t x = 0; x < extent[0]; ++x) {
      flags[x] = std::isnan(row[x]) ? 1 : 0;
      if (flags[x] != 0) row[x] = guess[x / 2];
    }
  });

  // Rows of one colour are not neighbours, so threads cannot change the result.
  const int kSweeps = tune("SWEEPS", 3);
  const Real across = extent[1] > 1 ? 1 : 0;
  const Real deep = extent[2] > 1 ? tune("DEEP", 1) : 0;
  const Real share = 1 / (2 * (1 + across + deep));
  for (int turn = 0; turn < 2 * kSweeps; ++turn) {
    parallel_rows(extent, threads, [&](std::size_t y, std::size_t z) {
      if ((y + z + turn) % 2 != 0) return;
      const auto before = [](std::size_t i) { return i > 0 ? i - 1 : i; };
      const auto after = [&](std::size_t i, int a) { return i + 1 < extent[a] ? i + 1 : i; };
      Real* row = values.row(y, z);
      const std::array<const Real*, 4> near = {values.row(before(y), z), values.row(after(y, 1), z),
                                               values.row(y, before(z)),
                                               values.row(y, after(z, 2))};
      const std::uint8_t* flags = hole.row(y, z);
      for (const std::size_t parity : {0, 1}) {
        for (std::size_t x = parity; x < extent[0]; x += 2) {
          if (flags[x] == 0) continue;
          row[x] = share * (row[before(x)] + row[after(x, 0)] + across * (near[0][x] + near[1][x]) +
                            deep * (near[2][x] + near[3][x]));
        }
      }
    });
  }
}

template void fill_holes(const Grid<float>&, int);
template void fill_holes(const Grid<double>&, int);

}  // namespace thb::fitting
