// Telling structure from noise in what a fit leaves.
#pragma once

#include <vector>

namespace thb::fitting::noisy {

/// Whether residuals that follow each other along the curve of Observations agree, singly or in
/// groups of any size. That shows structure even on scales far below those of a mesh.
bool is_structured(std::vector<double> residuals);

}  // namespace thb::fitting::noisy
