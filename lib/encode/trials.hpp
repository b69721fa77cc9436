// The encoder's one estimate of what a plan costs: it runs the plan on excerpts of the field.
#pragma once

#include "encode/lifted_spline.hpp"
#include "encode/probes.hpp"

namespace thb::codec {

/// For the whole field.
struct Estimate {
  double bits = INFINITY;
  double mean_square = 1;  ///< Of the errors, in working units.
  double drift = 0;    ///< The mean product of errors a few samples apart: what shows as blotches.
  int coarseness = 0;  ///< The finest details had their knots 2^coarseness samples apart.
};

/// What the planner minimises: the bits, and unless bytes alone count, a surcharge for the errors.
double cost_of(const Task& task, const Estimate& estimate);

template <class Real>
class Trials {
 public:
  explicit Trials(const Task& task);
  ~Trials();

  /// From now on tries splines on every few samples of the whole field. That suits a field that is
  /// so smooth that an excerpt holds too few details.
  /// It declines if samples that far apart would miss the knots of that `coarseness`.
  bool thin_out(int coarseness);

  /// Whether the effort's budget has room for that many more trials.
  bool affordable(int trials = 1) const;

  Estimate of_prediction();

  /// `corrections` is none, direct or listed.
  Estimate of_spline(const SplinePlan& plan, Corrections corrections);

 private:
  class Part;

  /// Sums up what `trial` gives for each part.
  Estimate over_parts(const std::function<Estimate(Part&)>& trial);

  const Task& task_;
  std::vector<std::unique_ptr<Part>> parts_;
  double spent_ = 0;  // In samples.
};

}  // namespace thb::codec
