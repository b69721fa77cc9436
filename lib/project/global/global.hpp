// The global L2 projection: the best approximation, against which local projectors are judged.
#pragma once

#include "project/source.hpp"
#include "spline/basis.hpp"

namespace thb::project {

/// Turns the guess `coefficients`, [channels][dofs], into the projection's, to about `accuracy` or
/// to rounding. It takes any mesh. Returns whether the iteration got that far.
bool project_globally(const Source& source, const spline::Basis& basis,
                      std::span<double> coefficients, double accuracy, int threads);

}  // namespace thb::project
