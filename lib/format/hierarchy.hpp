// A coded spline as an ordinary THB-spline, on clipped axes.
//
// Each level's coefficients, as the lifting forms them, are close to the L2 projection onto that
// level. An active function takes its coefficient from its own level (Speleers and Manni, 2016).
// On a mesh that holds every detail that gives the coded spline itself, and on a coarser mesh a
// projection of it.
#pragma once

#include "format/coded_spline.hpp"
#include "spline/function.hpp"

namespace thb::codec {

/// For each axis of a function, that of the field.
using AxisOrder = std::array<int, 3>;
inline constexpr AxisOrder kSameOrder = {0, 1, 2};

/// Their level 0 is level `root` of the space, which has no axis of degree 0 among its dimensions.
std::vector<spline::Axis> clipped_axes(const spline::GridSpace& space, int root,
                                       const AxisOrder& order);

/// The values of a spline, over all its levels or the first few.
template <class Real>
struct Decoded {
  const GridBasis& basis;
  const SplineHeader& header;
  std::span<const Details<Real>> channels;
  AxisOrder order = kSameOrder;
};

/// The mesh that refines the support of every detail that is not zero.
template <class Real>
spline::Mesh mesh_holding(const Decoded<Real>& spline);

/// sample = offset + unit * working.
struct Affine {
  double offset = 0;
  double unit = 1;
};

/// `basis` is on clipped_axes. There is one map, or one for each channel.
template <class Real>
spline::Function function_on(spline::Basis basis, const Decoded<Real>& spline,
                             std::span<const Affine> maps, int threads);

}  // namespace thb::codec
