// Fitting scattered points by adaptive least squares.
#pragma once

#include "spline/fitted.hpp"

namespace thb::fitting {

spline::Fitted fit_points(std::span<const double> points, int dimensions,
                          std::span<const double> values, const FitOptions& options);

}  // namespace thb::fitting
