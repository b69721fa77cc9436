// The coefficients of a fitted file: each is predicted from its neighbours and from the coarser
// level, and what the prediction residuals is coded. docs/format-spline.md gives the arithmetic.
#pragma once

#include <thb/thb.hpp>

#include "spline/function.hpp"

namespace thb::codec {

/// Stores them exactly. They take the fewer bytes, the larger a step they are all multiples of.
Bytes write_coefficients(const spline::Function& function);

/// [channels][dofs].
std::vector<double> read_coefficients(ByteSpan bytes, const spline::Basis& basis,
                                      std::size_t channels);

}  // namespace thb::codec
