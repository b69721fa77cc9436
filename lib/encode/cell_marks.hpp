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

/// For each cell, the samples that lie between it and one that is not predicted, counted along the
/// axes. A product of functions that die away along each axis falls with that distance.
Buffer<std::int16_t> distances_to_carried(const CellMarks& predicted, bool across_slices);

}  // namespace thb::codec
