// Fitting scattered points by adaptive least squares.
#pragma once

#include <thb/estimate.hpp>

#include "spline/fitted.hpp"

namespace thb::fitting {

spline::Fitted fit_points(std::span<const double> points, int dimensions,
                          std::span<const double> values, const FitOptions& options,
                          const PointOptions& point_options);

}  // namespace thb::fitting
