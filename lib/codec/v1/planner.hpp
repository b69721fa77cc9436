// The encoder's search for a plan, by trials on excerpts of the volume.
#pragma once

#include "codec/v1/frame_encoder.hpp"

namespace thb::codec::v1 {

/// Plans that keep the task's bound, best first. There is more than one only where the trials leave
/// doubt and the effort allows encoding them all. `degree` is 0 to choose it.
template <class Real>
std::vector<Plan> plan_for_bound(const Task& task, int degree);

/// A plan without corrections whose step leaves about the root mean square `error`, in working
/// units.
template <class Real>
Plan plan_for_mean_error(const Task& task, int degree, double error);

}  // namespace thb::codec::v1
