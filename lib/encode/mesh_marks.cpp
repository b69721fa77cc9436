// Marks the mesh that is stored: a box is refined if its details, with those of the boxes refined
// within it, lower the squared error by more than their bits are worth.
#include <thb/parallel.hpp>

#include "encode/lifted_spline.hpp"
#include "format/level_mesh.hpp"

namespace thb::codec {
namespace {

struct BoxSums {
  float squares = 0;
  float bits = 0;
  std::uint32_t nonzero = 0;
  float profit = 0;  ///< Of refining it, with the best choice for every box within it.
};

/// The details of some boxes, by band.
template <class Real>
void for_each_band(const Bands<Real>& bands, Box boxes, std::size_t side,
                   Callback<const Grid<Real>&> visit) {
  for (Range& range : boxes) range = {range.begin * side, range.end * side};
  for (const Grid<Real>& band : bands.band) {
    const Grid<Real> part = band.part(intersect(boxes, whole(band.extent)));
    if (part.data != nullptr) visit(part);
  }
}

/// Rounds every detail of a level, and returns the largest.
template <class Real>
double round_level(const Bands<Real>& bands, std::size_t side, double step, int threads,
                   const Grid<BoxSums>& boxes) {
  float entries = 0;
  for_each_band<Real>(bands, whole({1, 1, 1}), side,
                      [&](const Grid<Real>& part) { entries += volume(part.extent); });
  const std::size_t across = std::min<std::size_t>(boxes.extent[0], 2048 / side);
  const Tiling tiles{boxes.extent, {across, std::max<std::size_t>(2048 / across, 1), 1}};
  std::vector<double> largest(tiles.size());
  parallel_for(
      tiles.size(), volume(boxes.extent) * entries > 1 << 16 ? threads : 1, [&](std::size_t i) {
        const std::size_t width = length(tiles[i][0]) * side;
        std::vector<float> columns(3 * width);
        Box row = tiles[i];
        for (const std::size_t end = row[1].end; row[1].begin < end; ++row[1].begin) {
          row[1].end = row[1].begin + 1;
          double own = 0;
          for_each_band<Real>(bands, row, side, [&](const Grid<Real>& part) {
            own = std::max(
                own, quantise(part, step, {&columns[0], &columns[width], &columns[2 * width]}));
          });
          largest[i] = std::max(largest[i], own);
          for (std::size_t x = 0; x < length(row[0]) && own > 0; ++x) {
            const auto total = [&](std::size_t kind) {
              float sum = 0;
              for (const float *at = &columns[kind * width + x * side], *last = at + side;
                   at < last; at += 4)
                sum += (at[0] + at[1]) + (at[2] + at[3]);
              return sum;
            };
            const float nonzero = total(1);
            if (nonzero == 0) continue;
            // Their places, their signs and their sizes.
            const float bits =
                nonzero * (rough_log2(entries / nonzero) + 2.5F - nonzero / entries) +
                1.25F * total(2);
            boxes.part(row).data[x] = {total(0), bits, static_cast<std::uint32_t>(nonzero)};
          }
          if (own > 0) std::ranges::fill(columns, 0);
        }
      });
  return std::ranges::max(largest);
}

template <class Real>
void mark_channel(const GridBasis& basis, Details<Real>& details, double step, float bit_price,
                  int threads, std::span<Quantised> totals) {
  constexpr float kFlagBits = 2;
  const spline::GridSpace& space = basis.space();
  const std::size_t side = box_side(space);
  const auto levels = static_cast<int>(details.levels.size());
  std::vector<Buffer<BoxSums>> sums;
  for (int level = 0; level < levels; ++level) {
    const double largest = round_level(details.levels[level], side, step, threads,
                                       sums.emplace_back(box_counts(space, level), BoxSums()));
    totals[level].largest = std::max(totals[level].largest, largest);
  }
  for (int level = levels - 1; level > 0; --level) {
    const int halving = space.halving(0, level - 1);
    for_each_row(sums[level].extent, [&](std::size_t y, std::size_t z) {
      BoxSums* row = sums[level].row(y, z);
      BoxSums* parents =
          level > 1 ? &sums[level - 1][parent_box(space, level, {0, y, z})] : nullptr;
      for (std::size_t x = 0; x < sums[level].extent[0]; ++x) {
        row[x].profit += row[x].squares - bit_price * (row[x].bits + kFlagBits);
        if (parents != nullptr && row[x].profit > 0) parents[x >> halving].profit += row[x].profit;
      }
    });
  }

  details.mesh.clear();
  for (int level = 0; level < levels; ++level) {
    const auto& mesh = details.mesh.emplace_back(sums[level].extent, 0);
    const int halving = space.halving(0, level - 1);
    for_each_row(mesh.extent, [&](std::size_t y, std::size_t z) {
      const std::uint8_t* parents =
          level > 1 ? &details.mesh[level - 1][parent_box(space, level, {0, y, z})] : nullptr;
      for (std::size_t x = 0; x < mesh.extent[0]; ++x) {
        const BoxSums& box = sums[level].row(y, z)[x];
        if (level == 0 || (box.profit > 0 && (parents == nullptr || parents[x >> halving] != 0))) {
          mesh.row(y, z)[x] = 1;
          totals[level].add({box.nonzero, 0, box.squares, box.bits + kFlagBits});
        } else if (box.nonzero > 0) {
          for_each_band<Real>(details.levels[level], {{{x, x + 1}, {y, y + 1}, {z, z + 1}}}, side,
                              [](const Grid<Real>& part) { fill<Real>(part, 0); });
        }
      }
    });
  }
}

}  // namespace

template <class Real>
void mark_and_round(LiftedSpline<Real>& spline, double step, double bit_price, int threads) {
  spline.step = storable_step(step);
  spline.totals.assign(spline.levels(), {});
  for (auto& details : spline.channels)
    mark_channel(spline.basis, details, spline.step, static_cast<float>(bit_price), threads,
                 spline.totals);
  while (spline.totals.size() > 1 && spline.totals.back().nonzero == 0) spline.totals.pop_back();
  for (auto& details : spline.channels) {
    details.levels.resize(spline.totals.size());
    details.mesh.resize(spline.totals.size());
  }
}

template void mark_and_round(LiftedSpline<float>&, double, double, int);
template void mark_and_round(LiftedSpline<double>&, double, double, int);

}  // namespace thb::codec
