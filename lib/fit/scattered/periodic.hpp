// Closed curves and surfaces: points whose coordinates repeat along some axes.
//
// The points are fitted with at least half a period of their copies on each side, so that the seam
// is a place like any other. That spline is cut to one period, and closed.
#pragma once

#include "fit/scattered/noisy/estimate.hpp"

namespace thb::fitting {

/// fit_points and estimate_points, which know no periods, for points that may have some.
spline::Fitted fit_closed(std::span<const double> points, int dimensions,
                          std::span<const double> values, const FitOptions& options,
                          const PointOptions& point_options);
Estimated estimate_closed(std::span<const double> points, int dimensions,
                          std::span<const double> values, const FitOptions& options,
                          const PointOptions& point_options);

}  // namespace thb::fitting
