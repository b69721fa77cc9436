#include "encode/cell_marks.hpp"

namespace thb::codec {
namespace {

/// The bits that predicting each cell would save. They are 0 where nothing is known.
Buffer<float> gains_of(std::span<const Roughness> channels, double rough_from) {
  constexpr float kSlope = 40, kLeast = -30, kMost = 20;
  Buffer<float> gains(channels[0].bend.extent, 0);
  const float share = 1 / static_cast<float>(channels.size());
  const auto limit = static_cast<float>(rough_from);
  for_each_row(gains.extent, [&](std::size_t y, std::size_t z) {
    float* out = gains.row(y, z);
    for (const Roughness& channel : channels) {
      const float* bend = channel.bend.row(y, z);
      for (std::size_t x = 0; x < gains.extent[0]; ++x)
        out[x] += std::isnan(bend[x])
                      ? 0
                      : share * std::clamp(kSlope * (bend[x] / limit - 1), kLeast, kMost);
    }
  });
  return gains;
}

/// Each border between the two kinds of cell costs bits too. This relaxes the marks towards the
/// least cost, by the mean field of that Ising model.
CellMarks cheapest_marks(const Grid<float>& gains, bool across_slices) {
  const Extent extent = gains.extent;
  const std::size_t width = extent[0];
  // In bits. A signal's predictor starts afresh at each border.
  const float border = extent[1] == 1 ? 48 : 6, deep = across_slices ? 1 : 0;
  const float softness = 1 / (border * (extent[1] == 1 ? 2.2F : 3 + 2 * deep));
  constexpr int kSweeps = 4;
  Buffer<float> leaning(extent, 0);
  std::vector<float> old(width + 2);
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    for_each_row(extent, [&](std::size_t y, std::size_t z) {
      float* row = leaning.row(y, z);
      std::copy_n(row, width, &old[1]);
      old[0] = row[0];
      old[width + 1] = row[width - 1];
      const float across = extent[1] > 1 ? 1 : 0;
      const float* up = leaning.row(y - std::min<std::size_t>(y, 1), z);
      const float* down = leaning.row(std::min(y + 1, extent[1] - 1), z);
      const float* back = leaning.row(y, z - std::min<std::size_t>(z, 1));
      const float* front = leaning.row(y, std::min(z + 1, extent[2] - 1));
      const float* gain = gains.row(y, z);
      for (std::size_t x = 0; x < width; ++x) {
        const float around =
            (old[x] + old[x + 2]) + across * (up[x] + down[x]) + deep * (back[x] + front[x]);
        row[x] = std::clamp(softness * (gain[x] + border * around), -1.0F, 1.0F);
      }
    });
  }
  CellMarks marks(extent);
  for_each_row(extent, [&](std::size_t y, std::size_t z) {
    std::transform(leaning.row(y, z), leaning.row(y, z) + width, marks.row(y, z),
                   [](float lean) { return lean >= 0 ? 1 : 0; });
  });
  return marks;
}

}  // namespace

Cells mark_cells(const Field& field, std::span<const Roughness> roughness, const Plan& plan) {
  Cells cells{roughness};
  if (std::isinf(plan.rough_from)) return cells;
  const Extent extent = cell_counts(field.extent);
  for (std::size_t c = 0; c < field.channels; ++c) {
    if (plan.rough_from == 0) {
      cells.predicted.emplace_back(extent, 1);
    } else if (c > 0 && !plan.mixing.empty()) {
      cells.predicted.emplace_back(extent);
      copy(cells.predicted[0], cells.predicted[c]);
    } else {
      const auto together = plan.mixing.empty() ? roughness.subspan(c, 1) : roughness;
      cells.predicted.push_back(
          cheapest_marks(gains_of(together, plan.rough_from), plan.degree[2] > 0));
    }
    cells.share += static_cast<double>(count_flags(cells.predicted[c]));
  }
  cells.share /= static_cast<double>(volume(extent) * field.channels);
  if (cells.share == 0) cells.predicted.clear();
  // A few calm cells are not worth a fit of their own.
  constexpr double kFewestCarried = 1.0 / 512;
  if (cells.share > 1 - kFewestCarried) {
    for (const CellMarks& marks : cells.predicted) fill<std::uint8_t>(marks, 1);
    cells.share = 1;
  }
  return cells;
}

CellMarks near_carried(const CellMarks& predicted, const Extent& reach) {
  CellMarks near(predicted.extent), before(predicted.extent);
  const std::size_t width = near.extent[0];
  for_each_row(near.extent, [&](std::size_t y, std::size_t z) {
    std::transform(predicted.row(y, z), predicted.row(y, z) + width, near.row(y, z),
                   [](std::uint8_t mark) { return 1 - mark; });
  });
  for (int a = 0; a < 3; ++a) {
    // Each round more than doubles the reach.
    for (std::size_t done = 0, shift = 0; done < std::min(reach[a], near.extent[a] - 1);
         done += shift) {
      shift = std::min({done + 1, reach[a] - done, near.extent[a] - 1});
      copy(near, before);
      Box low = whole(near.extent), high = low;
      low[a].end -= shift;
      high[a].begin += shift;
      for (const auto& [from, to] : {std::pair(low, high), std::pair(high, low)}) {
        const Grid<std::uint8_t> source = before.part(from), target = near.part(to);
        for_each_row(target.extent, [&](std::size_t y, std::size_t z) {
          std::transform(source.row(y, z), source.row(y, z) + source.extent[0], target.row(y, z),
                         target.row(y, z), std::bit_or());
        });
      }
    }
  }
  return near;
}

}  // namespace thb::codec
