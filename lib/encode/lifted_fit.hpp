// The fit of a grid: the spline that compress stores, but so exact that it needs no corrections,
// and on the smallest mesh on which it keeps the bound.
#pragma once

#include "spline/fitted.hpp"

namespace thb::codec {

/// Of the options it takes all but `scheme` and `elements`. Empty if no rounded details can keep
/// the bound, as when that is near the rounding of the samples.
std::optional<spline::Fitted> fit_lifted(const View& samples, const spline::Markers& markers,
                                         const FitOptions& options);

}  // namespace thb::codec
