// Refinement for noisy points: a level is tried, and stays where it finds structure.
#pragma once

#include "base/progress.hpp"
#include "fit/scattered/noisy/smoothing.hpp"

namespace thb::fitting::noisy {

/// How fine a mesh may become.
struct Limits {
  double points_in_element = 1;  ///< On average, where the mesh is finest.
  std::size_t slots = SIZE_MAX;
  int levels = spline::kMaxLevels;
};

/// `start` has one level.
MeshFit fit_adaptively(const Observations& observations, const spline::Mesh& start,
                       const Smoothing& smoothing, const Limits& limits, int threads,
                       const Stage& stage);

}  // namespace thb::fitting::noisy
