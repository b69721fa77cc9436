// Estimating the surface behind noisy points. docs/method.md explains the method.
#pragma once

#include <thb/estimate.hpp>

#include "spline/fitted.hpp"

namespace thb::fitting {

struct Estimated {
  spline::Fitted fitted;
  std::vector<Estimate::Channel> channels;
};

/// At points that lie in its domain.
double largest_error(const spline::Function& function, std::span<const double> points,
                     std::span<const double> values, int threads);

/// Throws Status::invalid_argument, naming it, for an option that only a fit to a bound can take.
void require_no_fit_options(const FitOptions& options);

Estimated estimate_points(std::span<const double> points, int dimensions,
                          std::span<const double> values, const FitOptions& options,
                          const PointOptions& point_options);

}  // namespace thb::fitting
