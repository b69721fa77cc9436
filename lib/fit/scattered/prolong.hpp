// Knot insertion for THB-splines.
#pragma once

#include "spline/function.hpp"

namespace thb::fitting {

/// The coefficients of `coarse`, [channels][dofs], in a basis that refines its own.
std::vector<double> prolong(const spline::Function& coarse, const spline::Basis& fine);

}  // namespace thb::fitting
