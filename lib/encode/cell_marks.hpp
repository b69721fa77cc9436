// Marks the cells that are too rough at the bound for refining to pay. Their samples are predicted.
#pragma once

#include "encode/roughness.hpp"

namespace thb::codec {

/// What is known of a field's cells, by channel.
struct Cells {
  std::span<const Roughness> roughness = {};
  std::vector<CellMarks> predicted = {};  ///< Empty if none is.
  double share = 0;                       ///< Of the predicted ones.
};

/// Channels that the plan mixes get the same marks. A plan that predicts all or none needs no
/// roughness.
Cells mark_cells(const Field& field, std::span<const Roughness> roughness, const Plan& plan);

/// 1 for the cells within `reach` cells of one that is not predicted.
CellMarks near_carried(const CellMarks& predicted, const Extent& reach);

}  // namespace thb::codec
