// The encoder's choice of a spline and of a kind of corrections.
#pragma once

#include "encode/cost.hpp"

namespace thb::codec {

struct Candidate {
  Plan plan;
  double error_factor = 1;   ///< Its cost over its size.
  double expected_cost = 0;  ///< 0 if it had no trial.
};

/// Leaves every sample to a spline. The user's own degree comes before `degree`.
Plan spline_plan(const Task& task, int degree);

/// Predicts the cells from that roughness on, and leaves the others to the spline.
Plan predicted_plan(const Task& task, double rough_from);

/// The likeliest to be the cheapest comes first.
template <class Real>
std::vector<Candidate> plan_for_bound(const Task& task);

template <class Real>
EncodedField encode_plan(Task task, Plan plan);

/// A spline whose errors have an RMS of about `error`. Its step is only a first guess.
template <class Real>
Plan plan_for_mean_error(const Task& task, double error);

}  // namespace thb::codec
