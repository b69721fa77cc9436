// The encoder's one estimate of what a plan costs: it runs the plan on excerpts of the field.
#pragma once

#include "encode/cost.hpp"
#include "encode/lifted_spline.hpp"
#include "encode/probes.hpp"

namespace thb::codec {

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

  /// Makes room for that many trials from now on, whatever the budget.
  void allow(int trials) { allowed_ = std::max(allowed_, trials); }

  /// A plan that predicts nothing has the corrections none, direct or listed.
  Estimate of(const Plan& plan);

  /// The same before calibration.
  Estimate raw(const Plan& plan);

 private:
  class Part;

  const Task& task_;
  std::vector<std::unique_ptr<Part>> parts_;
  int allowed_ = 0;
  double spent_ = 0;  // In samples.
};

}  // namespace thb::codec
