// Rounded corrections: each sample's distance from the spline, in whole steps. No number depends on
// how another was coded, so both directions work on a whole row at once.
#pragma once

#include "format/correct/direct.hpp"

namespace thb::codec {

/// The numbers of a row are differenced `order` times along x, and each difference is predicted
/// from those of earlier rows.
struct RowPredictor {
  static constexpr int kMostOrder = 2;
  static constexpr float kUnit = 1.0F / 32;
  /// As (x, y, planes back).
  static constexpr std::array<std::array<int, 3>, 6> kTaps = {
      {{0, -1, 0}, {-1, -1, 0}, {1, -1, 0}, {0, -2, 0}, {0, 0, 1}, {0, -1, 1}}};

  int order = 0;
  std::array<std::int8_t, kTaps.size()> weights = {};
};

/// The planes of a block are the slices of one channel after another. Only an encoder gives
/// predictors, one for each channel.
void code_rounded(BlockCoder& coder, const CorrectedBlock<float>& block,
                  std::span<const RowPredictor> predictors = {});

}  // namespace thb::codec
