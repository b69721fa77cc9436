// The penalty on a spline's roughness: its squared derivatives of the first three orders.
#pragma once

#include "fit/scattered/noisy/multigrid.hpp"

namespace thb::fitting::noisy {

inline constexpr int kMaxOrder = 3;

struct Roughness {
  /// Of the integrals for slope (a membrane), bending (a thin plate) and change of bending. Each
  /// sums all partial derivatives of its order, so that it does not depend on the direction.
  std::array<double, kMaxOrder> weights = {};
  Place widths = {1, 1, 1};  ///< Of an element of level 0, in the unit of the derivatives.
};

/// Adds the penalty, times each element's stiffness.
void add_roughness(const Hierarchy& hierarchy, const Roughness& roughness,
                   const ElementValues& stiffness, Matrices& matrices);

/// A stiffness for each element: low where the fit of all points is rough, and high where it is
/// smooth, with a typical value of 1. It is that everywhere if `power` is 0.
ElementValues local_stiffness(const Hierarchy& hierarchy, const Roughness& roughness,
                              const Coefficients& coefficients, double power);

}  // namespace thb::fitting::noisy
