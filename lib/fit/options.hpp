// FitOptions, checked and turned into what the loop needs.
// Each function throws Status::invalid_argument for an option that is wrong.
#pragma once

#include "fit/loop.hpp"

namespace thb::fitting {

/// One for each dimension.
std::vector<int> degrees_of(const FitOptions& options, int dimensions);

/// One for each dimension, or none if the start mesh is left to the fit.
std::vector<std::int64_t> start_elements_of(const FitOptions& options, int dimensions);

/// Checks those that do not depend on the data.
void require_valid(const FitOptions& options);

Settings settings_of(const FitOptions& options);

/// The scheme for meshes on `axes`; Scheme::automatic gives p-boxes. `split` is for those; see
/// ProjectionElement. A `theta` of 0 takes the scheme's own.
Strategy strategy_of(Scheme scheme, double theta, std::span<const spline::Axis> axes = {},
                     bool split = false);

}  // namespace thb::fitting
