// The encoder's way from a field to a quantised THB-spline.
#pragma once

#include "encode/quantiser.hpp"
#include "encode/task.hpp"

namespace thb::codec {

/// Each channel's adaptive fit, in the multilevel basis.
template <class Real>
struct LiftedSpline {
  GridBasis basis;

  std::vector<Details<Real>> channels;
  std::vector<std::int8_t> mixing = {};

  // Once quantised:
  double step = 1;
  std::vector<Quantised> totals = {};  ///< By level.

  int levels() const { return static_cast<int>(channels[0].levels.size()); }

  /// All but what the coding of its details decides.
  SplineHeader header() const {
    return {.space = basis.space(), .levels = levels(), .step = step, .mixing = mixing};
  }

  std::vector<Buffer<Real>> at_samples(const Box& box) const {
    return evaluate_spline<Real>(basis, header(), channels, {levels(), box});
  }
};

/// Uses the plan's degree, tolerance, mixing and coarseness.
template <class Real>
LiftedSpline<Real> fit_and_lift(const Task& task, const SplinePlan& plan);

/// The smallest step, from `least` up, at which the details take about `bits` at most.
template <class Real>
double step_for_bits(const LiftedSpline<Real>& spline, double least, double bits);

/// Rounds the details to steps in place, finds their mesh, and drops the levels left empty.
template <class Real>
void quantise_spline(LiftedSpline<Real>& spline, double step, int threads);

template <class Real>
LiftedSpline<Real> copy_of(const LiftedSpline<Real>& spline);

}  // namespace thb::codec
