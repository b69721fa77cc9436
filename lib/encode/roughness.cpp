#include "encode/roughness.hpp"

#include <thb/parallel.hpp>

#include "base/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "encode/roughness.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace thb::codec::HWY_NAMESPACE {
namespace {

/// Sums by column, and then by cell, which gives every target the same bits.
class CellMeans {
 public:
  explicit CellMeans(std::size_t cells) : cells_(cells), columns_(2 * cells * kCellSide) {}

  /// Leaves out NaN.
  template <class Term>
  HWY_INLINE void add(Range columns, const Term& term) {
    float* HWY_RESTRICT sums = columns_.data();
    float* HWY_RESTRICT counts = sums + cells_ * kCellSide;
    for (std::size_t x = columns.begin; x < columns.end; ++x) {
      const float value = term(x);
      sums[x] += std::isnan(value) ? 0 : value;
      counts[x] += std::isnan(value) ? 0 : 1;
    }
  }

  void take(float* HWY_RESTRICT means) {
    const auto total = [](const float* at) HWY_ATTR {
      return ((at[0] + at[1]) + (at[2] + at[3])) + ((at[4] + at[5]) + (at[6] + at[7]));
    };
    for (std::size_t i = 0; i < cells_; ++i)
      means[i] = total(&columns_[i * kCellSide]) / total(&columns_[(cells_ + i) * kCellSide]);
    std::ranges::fill(columns_, 0);
  }

 private:
  std::size_t cells_;
  std::vector<float> columns_;
};

/// `samples` is one slice. The cells start at column `left`, and at row `top`.
template <class Real>
void measure_cells(const Grid<Real>& samples, std::size_t left, std::size_t top, float per_step,
                   const Grid<float>& bends, const Grid<float>& means) {
  const std::size_t height = samples.extent[1], beyond = samples.extent[0] - left;
  const Range all{0, std::min(bends.extent[0] * kCellSide, beyond)};
  const Range inner = intersect(all, {Roughness::kReach - std::min(left, Roughness::kReach),
                                      beyond - std::min(beyond, Roughness::kReach)});
  CellMeans sums(bends.extent[0]);
  for (std::size_t cell = 0; cell < bends.extent[1]; ++cell) {
    const std::size_t rows = height > 1 ? 2 : 1;
    const auto place = [&](std::size_t i) {
      return std::min(top + cell * kCellSide + 2 + 3 * i, height - 1);
    };
    for (std::size_t i = 0; i < rows; ++i) {
      const std::size_t away = std::min(Roughness::kReach, (height - 1) / 2);
      const Real* at = samples.row(std::clamp(place(i), away, height - 1 - away), 0) + left;
      const Real *above = at - away * samples.stride[1], *below = at + away * samples.stride[1];
      const float scale = per_step * (away > 0 ? 0.25F : 0.4F);
      sums.add(inner, [=](std::size_t x) HWY_ATTR {
        return scale * static_cast<float>(
                           std::abs(((at - Roughness::kReach)[x] + at[x + Roughness::kReach]) +
                                    (above[x] + below[x]) - 4 * at[x]));
      });
    }
    sums.take(bends.row(cell, 0));
    for (std::size_t i = 0; i < rows; ++i)
      sums.add(all, [at = samples.row(place(i), 0) + left](std::size_t x)
                        HWY_ATTR { return static_cast<float>(at[x]); });
    sums.take(means.row(cell, 0));
  }
}

}  // namespace

auto roughness_kernels() {
  return std::tuple(&measure_cells<float>, &measure_cells<double>);
}

}  // namespace thb::codec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::codec {

namespace {

template <class Real>
Roughness measure_channel(const Task& task, std::size_t channel) {
  constexpr std::size_t kTileCells = 512, kTilesInTask = 8;
  const auto kernel = std::get < sizeof(Real) == 4 ? 0 : 1 > (THB_KERNEL(roughness_kernels)());
  const Extent extent = task.field.extent, cells = cell_counts(extent);
  Roughness roughness{Buffer<float>(cells), Buffer<float>(cells)};
  const std::size_t across = ceil_div(cells[0], ceil_div(cells[0], kTileCells));
  const Tiling tiles{cells, {across, kTileCells / across, 1}};
  parallel_for(ceil_div(tiles.size(), kTilesInTask), task.options.threads, [&](std::size_t job) {
    for (auto i = job * kTilesInTask; i < std::min((job + 1) * kTilesInTask, tiles.size()); ++i) {
      Box box = tiles[i];
      for (int a = 0; a < 2; ++a)
        box[a] = {box[a].begin * kCellSide, std::min(box[a].end * kCellSide, extent[a])};
      const std::size_t left = std::min(box[0].begin, Roughness::kReach),
                        top = std::min(box[1].begin, 2 * Roughness::kReach);
      box[0] = {box[0].begin - left, std::min(box[0].end + Roughness::kReach, extent[0])};
      box[1] = {box[1].begin - top, std::min(box[1].end + 1, extent[1])};
      const Buffer<Real> samples(extent_of(box));
      task.read<Real>(box, channel, samples);
      kernel(samples, left, top, static_cast<float>(1 / std::max(task.step(), 0x1p-40)),
             roughness.bend.part(tiles[i]), roughness.mean.part(tiles[i]));
    }
  });
  return roughness;
}

}  // namespace

template <class Real>
std::vector<Roughness> measure_roughness(const Task& task) {
  std::vector<Roughness> channels(task.field.channels);
  for (std::size_t c = 0; c < channels.size(); ++c) channels[c] = measure_channel<Real>(task, c);
  return channels;
}

template std::vector<Roughness> measure_roughness<float>(const Task&);
template std::vector<Roughness> measure_roughness<double>(const Task&);

}  // namespace thb::codec
#endif
