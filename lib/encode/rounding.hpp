// Rounds samples to a lattice that depends on the bound alone. A sample only ever moves towards the
// centre of its cell, so however often it is rounded, it stays within the bound of its original.
#pragma once

#include "encode/value_choice.hpp"

namespace thb::codec {

struct Rounded {
  double worst = 0;
  Goal goal = {};  ///< For keeping the results exactly.
};

/// Rounds one channel in place. The declared values, the shared ones and the customary fills stay.
/// No other sample leaves the range of those that lie between the same such values as it does.
/// With `binary`, an integer's step is a power of two, which then holds for its low half too.
Rounded round_to_lattice(const Volume& samples, const Census& census, const Goal& goal,
                         const Declared& declared, bool binary);

}  // namespace thb::codec
