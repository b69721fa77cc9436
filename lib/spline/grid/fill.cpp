// Pull-push (Gortler and others, 1996): fill a halved grid first, then relax from its values.
#include "spline/grid/fill.hpp"

#include <thb/parallel.hpp>

#include <cmath>
#include <utility>

namespace thb::spline {
namespace {

constexpr int kAnchorDepth = 3;

/// Calls visit(y, z, scratch) for every row, from several threads.
template <class Real>
void parallel_rows(const Extent& extent, int threads,
                   Callback<std::size_t, std::size_t, Real*> visit) {
  const std::size_t rows = extent[1] * extent[2];
  const std::size_t batch = ceil_div(1 << 16, extent[0]);
  parallel_for(ceil_div(rows, batch), threads, [&](std::size_t i) {
    const Buffer<Real> scratch({4 * extent[0] + 4, 1, 1});
    for (std::size_t row = i * batch; row < std::min((i + 1) * batch, rows); ++row)
      visit(row % extent[1], row / extent[1], scratch.data);
  });
}

template <class Real>
std::size_t count_holes(const Real* row, std::size_t count) {
  std::conditional_t<sizeof(Real) == 4, std::uint32_t, std::uint64_t> holes = 0;
  for (std::size_t x = 0; x < count; ++x) holes += std::isnan(row[x]) ? 1 : 0;
  return holes;
}

template <class Real>
double known_share(const Grid<Real>& values) {
  std::size_t holes = 0;
  for_each_row(values.extent, [&](std::size_t y, std::size_t z) {
    holes += count_holes(values.row(y, z), values.extent[0]);
  });
  return 1 - static_cast<double>(holes) / static_cast<double>(volume(values.extent));
}

/// The mean of each block of 2 an axis. The mean of a partly known block belongs off its centre and
/// would bend the fill, so such blocks count only where whole ones are too few.
template <class Real>
Buffer<Real> halved(const Grid<Real>& fine, bool partial, int threads) {
  const std::size_t width = fine.extent[0];
  Buffer<Real> coarse(
      {ceil_div(width, 2), ceil_div(fine.extent[1], 2), ceil_div(fine.extent[2], 2)});
  parallel_rows<Real>(coarse.extent, threads, [&](std::size_t y, std::size_t z, Real* sums) {
    Real* counts = sums + width + 1;
    std::fill_n(sums, 2 * width + 2, 0);
    for_each_index(
        intersect({{{0, 1}, {2 * y, 2 * y + 2}, {2 * z, 2 * z + 2}}}, whole(fine.extent)),
        [&](const Extent& at) {
          const Real* row = &fine[at];
          for (std::size_t x = 0; x < width; ++x) {
            const bool counted = !partial || !std::isnan(row[x]);
            sums[x] += counted ? row[x] : 0;
            counts[x] += counted ? 1 : 0;
          }
        });
    Real* out = coarse.row(y, z);
    for (std::size_t x = 0; x < coarse.extent[0]; ++x)
      out[x] = (sums[2 * x] + sums[2 * x + 1]) / (counts[2 * x] + counts[2 * x + 1]);
  });
  return coarse;
}

/// Gives the holes the values of the quadratic spline that `coarse` controls.
template <class Real>
void subdivide_into_holes(const Grid<Real>& coarse, const Grid<Real>& values, int threads) {
  const std::size_t half = coarse.extent[0], width = values.extent[0];
  parallel_rows<Real>(values.extent, threads, [&](std::size_t y, std::size_t z, Real* line) {
    Real* row = values.row(y, z);
    if (count_holes(row, width) == 0) return;
    // A sample lies a quarter of the way from its block's centre to the nearest other one.
    const auto beside = [&](std::size_t i, int a) {
      return i % 2 == 0 ? std::max<std::size_t>(i / 2, 1) - 1
                        : std::min(i / 2 + 1, coarse.extent[a] - 1);
    };
    const Real *own = coarse.row(y / 2, z / 2), *across = coarse.row(beside(y, 1), beside(z, 2));
    const Real *by_y = coarse.row(beside(y, 1), z / 2), *by_z = coarse.row(y / 2, beside(z, 2));
    for (std::size_t x = 0; x < half; ++x)
      line[x + 1] =
          Real{0x9p-6} * own[x] + (Real{0x3p-6} * (by_y[x] + by_z[x]) + Real{0x1p-6} * across[x]);
    line[0] = line[1];
    line[half + 1] = line[half];
    Real* fine = line + half + 2;
    for (std::size_t x = 0; x < half; ++x) {
      fine[2 * x] = 3 * line[x + 1] + line[x];
      fine[2 * x + 1] = 3 * line[x + 1] + line[x + 2];
    }
    for (std::size_t x = 0; x < width; ++x) row[x] = std::isnan(row[x]) ? fine[x] : row[x];
  });
}

/// Holes side by side in a row.
struct HoleRun {
  std::uint32_t y, z;
  Range x;
};

/// The holes that lie near known samples, as only those differ from what the coarser grid gives.
/// Rows of one colour do not read each other, so threads cannot change the result.
template <class Real>
std::array<std::vector<HoleRun>, 3> holes_to_relax(const Grid<Real>& values) {
  constexpr std::size_t kChunk = 8, kReach = 4;
  const Extent extent = values.extent;
  const auto chunk = [&](std::size_t i) {
    return Range{i * kChunk, std::min((i + 1) * kChunk, extent[0])};
  };
  enum : std::uint8_t { kKnown = 1, kHoles = 2 };
  const Buffer<std::uint8_t> kinds({ceil_div(extent[0], kChunk), extent[1], extent[2]});
  for_each_row(extent, [&](std::size_t y, std::size_t z) {
    const Real* row = values.row(y, z);
    const std::size_t all = count_holes(row, extent[0]);
    for (std::size_t i = 0; i < kinds.extent[0]; ++i) {
      const std::size_t size = length(chunk(i));
      const std::size_t holes = all == 0           ? 0
                                : all == extent[0] ? size
                                : size == kChunk   ? count_holes(row + i * kChunk, kChunk)
                                                   : count_holes(row + i * kChunk, size);
      kinds.row(y, z)[i] = (holes < size ? kKnown : 0) | (holes > 0 ? kHoles : 0);
    }
  });
  std::array<std::vector<HoleRun>, 3> colours;
  std::vector<std::uint8_t> near(kinds.extent[0] + 2);
  for_each_row(extent, [&](std::size_t y, std::size_t z) {
    std::ranges::fill(near, 0);
    for (int a = 1; a < 3; ++a) {
      Extent at = {0, y, z};
      const std::size_t end = std::min(at[a] + kReach + 1, extent[a]);
      for (at[a] -= std::min(at[a], kReach); at[a] < end; ++at[a])
        std::transform(&near[1], &near.back(), &kinds[at], &near[1], std::bit_or());
    }
    auto& runs = colours[(y + z) % 3];
    const Real* row = values.row(y, z);
    for (std::size_t i = 0, end = SIZE_MAX; i < kinds.extent[0]; ++i) {
      const std::uint8_t kind = kinds.row(y, z)[i];
      if ((kind & kHoles) == 0 || ((near[i] | near[i + 1] | near[i + 2]) & kKnown) == 0) continue;
      const std::size_t each = kind == kHoles ? length(chunk(i)) : 1;
      for (std::size_t x = chunk(i).begin; x < chunk(i).end; x += each) {
        if (!std::isnan(row[x])) continue;
        if (x != end)
          runs.push_back({static_cast<std::uint32_t>(y), static_cast<std::uint32_t>(z), {x, x}});
        runs.back().x.end = end = x + each;
      }
    }
  });
  return colours;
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

/// A step of Gauss and Seidel's method across the rows. Along the run it is Jacobi's, which takes
/// vectors, or if `thorough` over-relaxation, which needs far fewer steps.
template <class Real>
void relax(const Grid<Real>& values, const HoleRun& run, bool thorough, Real* __restrict gradient) {
  Real* row = values.row(run.y, run.z) + run.x.begin;
  const auto count = static_cast<std::ptrdiff_t>(length(run.x));
  const auto width = static_cast<std::ptrdiff_t>(values.extent[0]);
  const auto first = static_cast<std::ptrdiff_t>(run.x.begin);
  const std::ptrdiff_t begin = std::clamp<std::ptrdiff_t>(2 - first, 0, count);
  const std::ptrdiff_t end = std::clamp(width - 2 - first, begin, count);
  for (std::ptrdiff_t x = begin; x < end; ++x)
    gradient[x] = (row[x - 2] + row[x + 2]) - 4 * (row[x - 1] + row[x + 1]) + 6 * row[x];
  for (std::ptrdiff_t x = begin > 0 ? 0 : end; x < count; x = x + 1 == begin ? end : x + 1) {
    const auto weights = bending<Real>(first + x, width);
    gradient[x] = 0;
    for (int k = 0; k < 5; ++k) gradient[x] += weights[k] != 0 ? weights[k] * row[x + k - 2] : 0;
  }
  Real diagonal = 6;
  for (int a = 1; a < 3; ++a) {
    if (values.extent[a] <= 2) continue;
    const auto w = bending<Real>(a == 1 ? run.y : run.z, values.extent[a]);
    const auto away = [&](int k) {
      return w[k] != 0 ? row + (k - 2) * static_cast<std::ptrdiff_t>(values.stride[a]) : row;
    };
    const Real *far_before = away(0), *before = away(1), *after = away(3), *far_after = away(4);
    for (std::ptrdiff_t x = 0; x < count; ++x) {
      gradient[x] += (w[0] * far_before[x] + w[4] * far_after[x]) +
                     (w[1] * before[x] + w[3] * after[x]) + w[2] * row[x];
    }
    diagonal += w[2];
  }
  if (thorough && count > 1) {
    Real last = 0, before_last = 0;
    for (std::ptrdiff_t x = 0; x < count; ++x) {
      const bool inner = x >= begin && x < end;
      const auto w = inner ? std::array<Real, 5>{1, -4, 6, -4, 1} : bending<Real>(first + x, width);
      const Real rate = inner ? Real{1.5} / diagonal : 1 / std::max<Real>(diagonal - 6 + w[2], 1);
      before_last = std::exchange(last, rate * (gradient[x] - w[0] * before_last - w[1] * last));
      row[x] -= last;
    }
    return;
  }
  // A wave along the run has 10 more than the diagonal, and must not grow.
  const Real rate = count == 1 ? 1 / diagonal : Real{1.8} / (diagonal + 10);
  for (std::ptrdiff_t x = 0; x < count; ++x) row[x] -= rate * gradient[x];
}

/// The straight line through the two nearest known samples along an axis: one on each side if
/// there are, and else both on one. NaN if none are near.
template <class Real>
Real bridge(const Grid<Real>& values, const Extent& at) {
  Real beyond = NAN;
  for (int a = 0; a < 3; ++a) {
    const auto away = [&](std::ptrdiff_t steps) {
      return at[a] + steps < values.extent[a]
                 ? (&values[at])[steps * static_cast<std::ptrdiff_t>(values.stride[a])]
                 : NAN;
    };
    const auto line = [&](std::ptrdiff_t i, std::ptrdiff_t j) {
      return (static_cast<Real>(j) * away(i) - static_cast<Real>(i) * away(j)) /
             static_cast<Real>(j - i);
    };
    const Real between = line(std::isnan(away(-1)) ? -2 : -1, std::isnan(away(1)) ? 2 : 1);
    if (!std::isnan(between)) return between;
    for (const int side : {-1, 1}) beyond = std::isnan(beyond) ? line(side, 2 * side) : beyond;
  }
  return beyond;
}

/// Fills the `holes` from their neighbours, if all of them are in `colours` and are that thin.
template <class Real>
bool bridge_thin_holes(const Grid<Real>& values, const std::array<std::vector<HoleRun>, 3>& colours,
                       std::size_t holes) {
  std::vector<std::pair<Real*, Real>> bridges;
  for (const auto& runs : colours) {
    for (const HoleRun& run : runs) {
      for (Extent at = {run.x.begin, run.y, run.z}; at[0] < run.x.end; ++at[0]) {
        if (std::isnan(bridges.emplace_back(&values[at], bridge(values, at)).second)) return false;
      }
    }
  }
  if (bridges.size() < holes) return false;
  for (const auto& [place, value] : bridges) *place = value;
  return true;
}

template <class Real>
void fill_from_coarser(const Grid<Real>& values, double known, int depth, int threads,
                       const FillOptions<Real>& options) {
  if (depth == kAnchorDepth && options.anchors.data != nullptr) {
    for_each_index(whole(values.extent), [&](const Extent& at) {
      if (std::isnan(values[at])) values[at] = options.anchors[at];
    });
    known = known_share(values);
  }
  const bool anchored = depth < kAnchorDepth && options.anchors.data != nullptr;
  if (known == 0 && !anchored) return fill<Real>(values, 0);
  if (known == 1) return;
  const auto colours = holes_to_relax(values);
  const auto holes = static_cast<std::size_t>(
      std::llround((1 - known) * static_cast<double>(volume(values.extent))));
  const bool thin = known > 0.9 && bridge_thin_holes(values, colours, holes);
  if (!thin) {
    Buffer<Real> coarse = halved(values, false, threads);
    double coarse_known = known_share<Real>(coarse);
    if (coarse_known <= 0.6 * known && known > 0)
      coarse_known = known_share<Real>(coarse = halved(values, true, threads));
    // Coarser grids are smaller, so they can afford more sweeps.
    FillOptions<Real> next = options;
    next.sweeps = std::min(2 * options.sweeps, 32);
    next.updates /= 2;
    fill_from_coarser<Real>(coarse, coarse_known, depth + 1, threads, next);
    subdivide_into_holes<Real>(coarse, values, threads);
  }

  constexpr int kMostSweeps = 192;
  constexpr std::size_t kRunsInTask = 512, kUpdatesForRun = 16;
  std::size_t updates = 1, longest = 1;
  for (const auto& runs : colours) {
    for (const HoleRun& run : runs) {
      updates += length(run.x) + kUpdatesForRun;
      longest = std::max(longest, length(run.x));
    }
  }
  const auto sweeps = static_cast<int>(std::clamp<double>(
      options.updates / static_cast<double>(updates), options.sweeps, kMostSweeps));
  for (int turn = 0; turn < 3 * sweeps; ++turn) {
    const auto& runs = colours[turn % 3];
    // A task ends with a row, as the runs of one row may read each other.
    const auto start = [&](std::size_t task) {
      std::size_t i = std::min(task * kRunsInTask, runs.size());
      while (i > 0 && i < runs.size() && runs[i].y == runs[i - 1].y && runs[i].z == runs[i - 1].z)
        ++i;
      return i;
    };
    parallel_for(values.extent[1] > 1 ? ceil_div(runs.size(), kRunsInTask) : 1, threads,
                 [&](std::size_t task) {
                   const Buffer<Real> gradient({longest, 1, 1});
                   const std::size_t end = values.extent[1] > 1 ? start(task + 1) : runs.size();
                   for (std::size_t i = start(task); i < end; ++i)
                     relax(values, runs[i], !options.hurried, gradient.data);
                 });
  }
}

}  // namespace

template <class Real>
void fill_holes(const Grid<Real>& values, int threads, const FillOptions<Real>& options) {
  fill_from_coarser(values, known_share(values), 0, threads, options);
}

template void fill_holes(const Grid<float>&, int, const FillOptions<float>&);
template void fill_holes(const Grid<double>&, int, const FillOptions<double>&);

}  // namespace thb::spline
