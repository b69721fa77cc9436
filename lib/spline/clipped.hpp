// Between the spaces of compression, clipped axes (Axis::clipped) and ordinary bisected axes.
// Each conversion is knot insertion, so it keeps the function but for rounding.
#pragma once

#include "spline/function.hpp"
#include "spline/line_space.hpp"

namespace thb::spline {

/// Takes the coefficients of `space`, whose degree is not 0, at `octave` to those of the same
/// function on level depth - octave of Axis::clipped(space.degree, space.samples, depth).
LineMatrix line_to_clipped(const LineSpace& space, int octave);

/// From level coefficients to those of all B-splines of level `last`, on axes of either kind. They
/// give the function outside Ω_(last + 1).
std::vector<double> whole_level(const Basis& basis, std::span<const double> levels, int last);

/// A basis without clipped axes, on the same domain, whose span holds that of `basis`. Either all
/// axes are clipped, with the same depth, or none is and the basis stays as it is.
///
/// Its level 0 is one of the clipped levels, with the short elements at the ends cut into pieces
/// whose bisections meet the finer knots. A coarse level makes those pieces costly, and a fine one
/// gives up adaptivity, so the level with the fewest functions is taken.
Basis bisected(const Basis& basis);

/// The same function in bisected(function.basis).
Function bisected(const Function& function);

}  // namespace thb::spline
