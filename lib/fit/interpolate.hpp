// Splines through every sample of a grid, on the knots of a bisected mesh.
#pragma once

#include "base/grid.hpp"
#include "spline/fitted.hpp"

namespace thb::fitting {

/// The fewest even elements on which splines follow any `samples` values without ringing much.
std::int64_t elements_to_interpolate(std::int64_t samples, int degree);

/// The coefficients of a spline on all B-splines of `level` that passes through one
/// channel of `grid`. The level needs elements_to_interpolate() on each axis. Such splines are
/// many; this is the one nearest to a local approximation that reproduces polynomials.
Buffer<double> interpolate_on_level(const spline::GridSamples& grid, std::size_t channel,
                                    const spline::Mesh& mesh, int level, int threads);

}  // namespace thb::fitting
