// Telling users that their bound is below the noise of their points.
#pragma once

#include <span>
#include <string>

namespace thb::fitting {

inline constexpr const char* kUseAnEstimate =
    "for the surface behind noisy points, fit with no bound (estimate_scattered in the library)";

/// What to say if a spline within `max_error` must follow noise or outliers, and otherwise nothing.
/// The arguments have passed the checks of fit_scattered. It looks at a few thousand points.
std::string noise_advice(std::span<const double> points, int dimensions,
                         std::span<const double> values, double max_error);

}  // namespace thb::fitting
