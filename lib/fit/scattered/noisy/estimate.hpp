// Estimating the surface behind noisy points. docs/method.md explains the method.
#pragma once

#include <thb/estimate.hpp>

#include "spline/fitted.hpp"

namespace thb::fitting {

struct Estimated {
  spline::Fitted fitted;
  std::vector<Estimate::Channel> channels;
};

Estimated estimate_points(std::span<const double> points, int dimensions,
                          std::span<const double> values, const FitOptions& options,
                          const PointOptions& point_options);

}  // namespace thb::fitting
