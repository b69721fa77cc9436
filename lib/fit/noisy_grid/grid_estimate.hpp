// Estimating the function behind a noisy grid. docs/method.md explains the method.
#pragma once

#include "fit/scattered/noisy/estimate.hpp"

namespace thb::fitting {

Estimated estimate_samples(const View& samples, const FitOptions& options);

}  // namespace thb::fitting
