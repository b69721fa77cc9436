#include "encode/row_choice.hpp"

#include <numeric>

#include "encode/training.hpp"

namespace thb::codec {
namespace {

constexpr std::size_t kTapCount = RowPredictor::kTaps.size(), kRowWidth = 8;
constexpr std::size_t kRunLength = 12, kLead = RowPredictor::kMostOrder + 1;

/// For each tap and then for the run itself, the numbers from kMostOrder places before the run on.
using Run = std::array<std::array<float, kRunLength + RowPredictor::kMostOrder>, kTapCount + 1>;

std::vector<Run> draw_runs(const CorrectedBlock<float>& block, std::size_t channel) {
  const Extent extent = block.values[0].extent;
  if (extent[0] < kRunLength + 2 * kLead || extent[1] < 3) return {};
  std::vector<Run> runs(std::clamp<std::size_t>(volume(extent) >> 12, 12, 64));
  const auto inverse = static_cast<float>(1 / block.lattice.step);
  Dice dice;
  for (Run& run : runs) {
    const std::size_t x = 1 + dice.below(extent[0] - kRunLength - kLead);
    const std::size_t y = 2 + dice.below(extent[1] - 2);
    const std::size_t z = extent[2] > 1 ? 1 + dice.below(extent[2] - 1) : 0;
    for (std::size_t k = 0; k <= kTapCount; ++k) {
      const auto [across, down, back] =
          k < kTapCount ? RowPredictor::kTaps[k] : std::array{0, 0, 0};
      if (back > 0 && z + channel == 0) continue;
      const std::size_t c = z > 0 ? channel : channel - back;
      const Extent at = {x + across, y + down, z > 0 ? z - back : 0};
      const float *wanted = &block.wanted[c][at], *spline = &block.values[c][at];
      for (std::size_t i = 0; i < run[k].size(); ++i)
        run[k][i] = std::floor((wanted[i] - spline[i]) * inverse + 0.5F);
    }
  }
  return runs;
}

/// Returns about the bits that its residuals take.
double fit_weights(std::span<const Run> runs, RowPredictor& predictor) {
  const auto west = static_cast<float>(predictor.order);
  const float far_west = predictor.order == 2 ? 1 : 0;
  std::vector<double> rows, scales;
  for (const Run& run : runs) {
    for (std::size_t i = RowPredictor::kMostOrder; i < run[0].size(); ++i) {
      std::array<double, kRowWidth> row = {};
      double size = 0;
      for (std::size_t k = 0; k <= kTapCount; ++k)
        size += std::abs(row[k] = run[k][i] - west * run[k][i - 1] + far_west * run[k][i - 2]);
      if (std::isnan(size)) continue;
      // Large residuals count for less, as they cost only their logarithm in bits.
      scales.push_back(std::sqrt(kTapCount + size));
      for (const double value : row) rows.push_back(value / scales.back());
    }
  }
  std::array<double, kRowWidth* kRowWidth> moments = {};
  std::array<double, kRowWidth> weights = {};
  add_moments(moments.data(), kRowWidth, 1, rows.data(), scales.size());
  solve_moments({{{moments.data(), 1}}}, kTapCount, 0.1, weights.data());
  for (std::size_t k = 0; k < kTapCount; ++k) {
    predictor.weights[k] = static_cast<std::int8_t>(
        std::lround(std::clamp(weights[k] / RowPredictor::kUnit, -127.0, 127.0)));
  }
  double bits = 0;
  for (std::size_t r = 0; r < scales.size(); ++r) {
    const double* row = &rows[r * kRowWidth];
    const double residual = scales[r] * (row[kTapCount] - std::inner_product(row, row + kTapCount,
                                                                             weights.data(), 0.0));
    bits += rough_log2(static_cast<float>(1 + 2 * std::floor(std::abs(residual) + 0.5)));
  }
  return bits;
}

}  // namespace

std::vector<RowPredictor> choose_row_predictors(const CorrectedBlock<float>& block) {
  // Every residual must fit a symbol.
  const int most_order = block.lattice.high > 0x1p18 * block.lattice.step ? 1 : 2;
  std::vector<RowPredictor> predictors(block.values.size());
  for (std::size_t c = 0; c < predictors.size(); ++c) {
    const std::vector<Run> runs = draw_runs(block, c);
    double least = INFINITY;
    for (RowPredictor tried; tried.order <= most_order; ++tried.order) {
      const double bits = fit_weights(runs, tried);
      if (!(bits < least)) break;
      least = bits;
      predictors[c] = tried;
    }
  }
  return predictors;
}

}  // namespace thb::codec
