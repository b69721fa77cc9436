// From B-spline coefficients to the multilevel basis: the decoder's lifting steps, undone.
#pragma once

#include "format/details/grid_basis.hpp"

namespace thb::codec {

/// Turns the coefficients of the last of `levels` into their bands, in place. Those of the level
/// before them are left in the corner.
template <class Real>
void lift(const GridBasis& basis, const Grid<Real>& coefficients, Range levels, int threads);

/// Where lift() leaves the bands of a level.
template <class Real>
Bands<Real> bands_in(const GridBasis& basis, const Grid<Real>& lifted, int level);

}  // namespace thb::codec
