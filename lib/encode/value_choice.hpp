// The encoder's choice, for one channel, of the values to store apart and of a map for the rest.
#pragma once

#include "encode/shared_values.hpp"

namespace thb::codec {

/// What is asked of one channel.
struct Goal {
  /// Not rel_error. For psnr, `value` is the root mean square of the errors.
  Target target = Target::lossless;
  double value = 0;
  bool exact_ends = false;  ///< As in SharingRule.
  double lattice = 0;       ///< If not 0, the samples were rounded to multiples of this.
  double magnitude = 0;     ///< The largest sample of any channel beside this one, or of itself.
  bool ladders = true;      ///< Whether floats may be taken for a ladder.
  bool plain = false;       ///< No codebook.
  std::vector<double> apart = {};  ///< Values off that lattice, which many samples have.

  Goal exact() const { return {.magnitude = magnitude, .ladders = ladders, .plain = plain}; }
};

/// The values that the caller named.
struct Declared {
  NoData nodata = {};
  std::vector<NoData> kept = {};
};

struct Choice {
  Goal goal;  ///< Lossless, if the one that was asked for comes to that.
  ValueStatistics statistics;
  std::optional<Mapping> mapping = {};  ///< Empty for integers that no map holds.
  std::size_t ordinary = 0;
  std::size_t measured = 0;  ///< The samples that count towards a mean error.
  double copied =
      0;  ///< The share of the ordinary samples that follow exactly from their neighbours.
  bool few_values = false;  ///< A table holds the samples exactly, or might.
};

Choice choose_values(const Volume& samples, const Census& census, const Goal& goal,
                     const Declared& declared, int threads);

}  // namespace thb::codec
