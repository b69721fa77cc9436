// The tensor-product spline through every sample of a grid.
#pragma once

#include "spline/fitted.hpp"
#include "spline/line_space.hpp"

namespace thb::spline {

/// Turns finite samples into the coefficients of the space's last level.
template <class Real>
void interpolate_in_place(const GridSpace& space, const Grid<Real>& samples, int threads);

/// The not-a-knot interpolant: its knots lie at samples for an odd degree, and between them for an
/// even one. `degrees` has one entry for each dimension, x first, and is lowered on short axes.
Fitted interpolate(const View& samples, std::span<const int> degrees, const Markers& markers,
                   int threads);

/// The same spline on a box, from the samples near it. Where none of those is missing, its bits do
/// not depend on the box.
class LocalInterpolator {
 public:
  /// By degree: the samples over which one sample's effect falls below rounding.
  static constexpr std::array<std::size_t, kMaxDegree + 1> kReach = {0, 0, 22, 28, 36, 44};

  /// Each dimension has several samples.
  LocalInterpolator(const Extent& samples, std::span<const int> degrees);

  /// The samples that the spline between those of `box` depends on.
  Box window_of(const Box& box) const;

  /// `grid` holds those samples, and the result's coordinates count from its corner.
  Fitted on(const Box& box, const GridSamples& grid) const;

 private:
  Box functions_on(const Box& box) const;

  GridSpace space_;
  std::vector<LineMatrix> weights_;  // By dimension: each coefficient's on the samples.
};

}  // namespace thb::spline
