// The encoder's way from a volume to a quantised THB-spline.
#pragma once

#include "codec/v1/frame.hpp"

namespace thb::codec::v1 {

/// The encoder's choices for one volume. Sizes are in working units.
struct Plan {
  std::array<int, 3> degree = {};  ///< 0 leaves an axis at one coefficient a sample.
  double tolerance = 0;            ///< Of the fit. Infinity leaves it at the coarsest level.
  double step = 1;                 ///< Of the details.
  Corrections corrections = Corrections::none;
  int order = 0;
  std::vector<std::int8_t> mixing = {};
  int depth = 0;  ///< 0, or a scale from 2 up beyond which the fit does not refine.
};

/// Each channel's adaptive fit, in the multilevel basis.
template <class Real>
struct LiftedSpline {
  GridBasis basis;
  int finest = 0;
  std::vector<Details<Real>> channels;

  // Once quantised, by scale:
  std::vector<std::size_t> nonzero = {};
  std::vector<double> largest = {};
};

/// Uses the plan's degree, tolerance, mixing and depth.
template <class Real>
LiftedSpline<Real> fit_and_lift(const Volume& samples, const ValueMap& map, bool specials,
                                const Plan& plan, int threads);

/// Rounds the details to steps in place, finds their mesh, and drops the scales left empty.
template <class Real>
void quantise_spline(LiftedSpline<Real>& spline, double step, int threads);

template <class Real>
LiftedSpline<Real> copy_of(const LiftedSpline<Real>& spline);

/// An orthonormal mixing that decorrelates the channels' changes, or none if that gains little.
std::vector<std::int8_t> choose_mixing(const Volume& samples, const ValueMap& map);

}  // namespace thb::codec::v1
