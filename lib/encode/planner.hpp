// The encoder's choice of a spline and of a kind of corrections.
#pragma once

#include "encode/cost.hpp"

namespace thb::codec {

struct Candidate {
  Plan plan;
  double error_factor = 1;  ///< Its cost over its size.
};

/// One plan, or at a close call several, of which the cheapest once encoded is to be kept.
template <class Real>
std::vector<Candidate> plan_for_bound(const Task& task);

/// A spline whose errors have an RMS of about `error`. Its step is only a first guess.
template <class Real>
Plan plan_for_mean_error(const Task& task, double error);

}  // namespace thb::codec
