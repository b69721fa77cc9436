// The error of an estimate at a random place within the outline of its points.
//
// Cross-validation tells the error next to other points. Between survey lines or stations a place
// is much further from them, so points are predicted again with all others within such distances
// withheld.
#pragma once

#include "fit/scattered/noisy/smoothing.hpp"

namespace thb::fitting::noisy {

/// In the unit of Observations::values, whatever the points' scales. `fit` stays as it is.
Errors expected_errors(const Observations& observations, MeshFit& fit);

}  // namespace thb::fitting::noisy
