// A nearly orthonormal multilevel basis of a LineSpace, as lifting steps (Sweldens, 1998).
//
// Each knot that a level adds brings one detail: the fine B-spline on that knot, less its local
// least-squares fit by coarse B-splines. Short "whitening" filters then make neighbouring details,
// and neighbouring coarse B-splines, nearly orthogonal and of unit norm over the samples.
#pragma once

#include "spline/line_space.hpp"

namespace thb::codec {

/// `matrix` takes coded values to coefficients, and `inverse` back.
struct Whitening {
  spline::LineMatrix matrix;
  spline::LineSolver inverse;
};

/// Between octave k + 1 ("coarse") and octave k ("fine").
struct LiftingStep {
  std::size_t coarse = 0;        ///< The number of coarse B-splines.
  std::size_t details = 0;       ///< The number of added knots.
  std::size_t first_detail = 0;  ///< Detail j sits on fine B-spline first_detail + 2j.
  Whitening low;
  Whitening high;
  spline::LineMatrix update;  ///< fine = subdivision (coarse + update details), plus the details.

  // The way back, for the encoder.
  spline::LineSolver unsubdivide;  ///< From the fine coefficients that carry no detail.
  spline::LineMatrix unpredict;    ///< Minus the other rows of the subdivision.
  spline::LineMatrix unupdate;     ///< Minus `update`.
};

struct LineBasis {
  std::shared_ptr<const spline::LineOperators> operators;
  std::vector<LiftingStep> steps;  ///< The last, for the coarsest octave, has no details.

  const LiftingStep& step(std::size_t octave) const {
    return steps[std::min(octave, steps.size() - 1)];
  }
};

/// Cached. The degree is at least 1.
std::shared_ptr<const LineBasis> line_basis(const spline::LineSpace& space);

}  // namespace thb::codec
