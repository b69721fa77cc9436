// Rounds samples to values that depend on the bound alone. Rounding again changes nothing.
#pragma once

#include "encode/value_choice.hpp"

namespace thb::codec {

struct Rounded {
  double worst = 0;
  double lattice = 0;  ///< If not 0, nearly all results are multiples of this.
};

/// Rounds one channel in place, for a goal of max_error or pointwise_error. The declared values
/// and the customary fills stay, and so does a sample that would turn into a declared one.
Rounded round_for_rewriting(const Volume& samples, const Goal& goal, const Declared& declared);

/// The same for 64-bit integers that need not be rewritable: the results stay in their range, and
/// the lattice is a power of two, so that it holds for their low halves too.
Rounded round_wide_integers(const Volume& samples, const Goal& goal, const Declared& declared);

}  // namespace thb::codec
