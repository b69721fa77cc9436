// Wide projection elements: each B-spline takes its coefficient from the local L2 projection onto
// its own level, over its support and kWideMargin elements on each side.
//
// A THB-spline's coefficients may come from any projector onto each function's own level (Speleers
// and Manni, 2016). So no problem is solved on which two levels act, any mesh will do, and rough
// data is not amplified. It keeps the splines of level 0, but not every THB-spline.
#pragma once

#include "project/pattern.hpp"
#include "project/source.hpp"
#include "project/wide_element.hpp"
#include "spline/basis.hpp"

namespace thb::project {

/// Projects one source onto one or more meshes that have the same axes. A coefficient does not
/// depend on the mesh, so each call computes only those that the last one did not have.
class WideProjector {
 public:
  /// `source` and `cache` must outlive this. Results do not depend on `threads`.
  explicit WideProjector(const Source& source, int threads = 1,
                         PatternCache& cache = PatternCache::shared())
      : source_(source), threads_(threads), cache_(cache) {}

  /// The THB coefficients, [channels][dofs].
  std::vector<double> project(const spline::Basis& basis);

 private:
  const Source& source_;
  int threads_;
  PatternCache& cache_;
  spline::LevelSets last_functions_;
  std::vector<double> last_coefficients_;
};

}  // namespace thb::project
