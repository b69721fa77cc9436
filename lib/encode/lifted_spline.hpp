// The encoder's THB-spline, in the multilevel basis.
#pragma once

#include "encode/cell_marks.hpp"
#include "encode/quantiser.hpp"

namespace thb::codec {

template <class Real>
struct LiftedSpline {
  GridBasis basis;

  std::vector<Details<Real>> channels;
  std::vector<std::int8_t> mixing = {};

  // Once it is marked and rounded:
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

/// Projects the field onto a coarse level, and refines the tiles whose details there call for it.
/// Finer levels are not computed elsewhere. Predicted cells count only by their means.
template <class Real>
LiftedSpline<Real> fit_and_lift(const Task& task, const Plan& plan, const Cells& cells = {});

/// Marks the boxes whose details are worth their bits, from the coarsest level down, and rounds
/// those details in place. The others become 0, and levels that are left empty go.
template <class Real>
void mark_and_round(LiftedSpline<Real>& spline, double step, double bit_price, int threads);

template <class Real>
LiftedSpline<Real> copy_of(const LiftedSpline<Real>& spline);

}  // namespace thb::codec
