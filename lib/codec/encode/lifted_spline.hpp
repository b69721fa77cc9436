// The encoder's way from a field to a quantised THB-spline.
#pragma once

#include "codec/encode/quantiser.hpp"
#include "codec/encode/task.hpp"

namespace thb::codec {

/// Each channel's adaptive fit, in the multilevel basis.
template <class Real>
struct LiftedSpline {
  GridBasis basis;
  int finest = 0;
  std::vector<Details<Real>> channels;
  std::vector<std::int8_t> mixing = {};

  // Once quantised:
  double step = 1;
  std::vector<Quantised> totals = {};  ///< By scale.

  /// All but what the coding of its details decides.
  SplineHeader header() const {
    const auto& line = basis.space().line;
    return {.degree = {line[0].degree, line[1].degree, line[2].degree},
            .finest = finest,
            .step = step,
            .mixing = mixing};
  }
};

/// Uses the plan's degree, tolerance, mixing and depth.
template <class Real>
LiftedSpline<Real> fit_and_lift(const Task& task, const SplinePlan& plan);

/// The smallest step, from `least` up, at which the details take about `bits` at most.
template <class Real>
double step_for_bits(const LiftedSpline<Real>& spline, double least, double bits);

/// Rounds the details to steps in place, finds their mesh, and drops the scales left empty.
template <class Real>
void quantise_spline(LiftedSpline<Real>& spline, double step, int threads);

template <class Real>
LiftedSpline<Real> copy_of(const LiftedSpline<Real>& spline);

}  // namespace thb::codec
