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

Buffer<std::int16_t> distances_to_carried(const CellMarks& predicted, bool across_slices) {
  constexpr std::int16_t kFar = 1 << 14;
  const Extent extent = predicted.extent;
  Buffer<std::int16_t> distances(extent);
  for_each_row(extent, [&](std::size_t y, std::size_t z) {
    const std::uint8_t* marks = predicted.row(y, z);
    std::int16_t* row = distances.row(y, z);
    int last = kFar;
    for (std::size_t x = 0; x < extent[0]; ++x)
      row[x] = last = marks[x] == 0 ? 0 : std::min<int>(last + kCellSide, kFar);
    for (std::size_t x = extent[0]; x-- > 0;)
      row[x] = last = std::min<int>(last + kCellSide, row[x]);
  });
  for (int a = 1; a < (across_slices ? 3 : 2); ++a) {
    const std::int16_t step = a == 1 ? kCellSide : 1;
    const auto reach = [&](std::size_t from, std::size_t to) {
      for (std::size_t other = 0; other < extent[3 - a]; ++other) {
        const auto row = [&](std::size_t i) {
          return a == 1 ? distances.row(i, other) : distances.row(other, i);
        };
        std::transform(row(from), row(from) + extent[0], row(to), row(to),
                       [=](std::int16_t near, std::int16_t own) {
                         return std::min<std::int16_t>(near + step, own);
                       });
      }
    };
    for (std::size_t i = 1; i < extent[a]; ++i) reach(i - 1, i);
    for (std::size_t i = extent[a] - 1; i > 0; --i) reach(i, i - 1);
  }
  return distances;
}

}  // namespace thb::codec
