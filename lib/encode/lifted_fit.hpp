// The fit of a grid: the spline that compress stores, but so exact that it needs no corrections,
// and on the smallest mesh on which it keeps the bound.
#pragma once

#include "spline/fitted.hpp"

namespace thb::codec {

/// Empty if the options ask for another scheme or start mesh, or if the bound is too near the
/// rounding of the samples. fitting::fit_grid takes those.
std::optional<spline::Fitted> fit_lifted(const View& samples, const FitOptions& options);

}  // namespace thb::codec
