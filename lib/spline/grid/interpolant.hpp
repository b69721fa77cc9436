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

}  // namespace thb::spline
