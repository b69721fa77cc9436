// FitOptions, checked and turned into what the loop needs.
// Each function throws Status::invalid_argument for an option that is wrong.
#pragma once

#include "fit/loop.hpp"

namespace thb::fitting {

/// One for each dimension.
std::vector<int> degrees_of(const FitOptions& options, int dimensions);

/// One for each dimension, or none if the start mesh is left to the fit.
std::vector<std::int64_t> start_elements_of(const FitOptions& options, int dimensions);

Settings settings_of(const FitOptions& options);

/// The scheme for meshes on `axes`; Scheme::automatic gives p-boxes. `split` is for those; see
/// ProjectionElement.
Strategy strategy_of(const FitOptions& options, std::span<const spline::Axis> axes, bool split);

}  // namespace thb::fitting
