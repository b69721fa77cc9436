// The encoder's first look at one channel: a survey of all its samples, and a closer look at a few.
#pragma once

#include "encode/sample_passes.hpp"

namespace thb::codec {

/// A sample from a random place, and what lies around it.
struct Draw {
  double own = 0;
  double west = 0;
  bool copied = false;       ///< It equals a neighbour,
  bool predicted = false;    ///< or follows exactly from them by a straight line or a plane.
  std::uint64_t phrase = 0;  ///< A hash of the samples from here on, or 0 if they hardly vary.
};

struct Census {
  std::vector<NoData> holes;  ///< The no-data value, the fills, and spikes far beyond the rest.
  Survey ordinary;
  std::vector<double> fills;  ///< Values that stand for missing data, though nobody declared them.
  Survey measured;            ///< `ordinary`, and the spikes.
  std::vector<Draw> draws;    ///< Their places depend on the extent alone.
};

/// `samples` has one channel.
Census take_census(const Volume& samples, const NoData& nodata, int threads);

/// What the ordinary draws say.
struct ValueStatistics {
  std::size_t draws = 0;
  std::vector<double> values;  ///< Each once, in no order.
  std::vector<std::uint32_t> counts;
  std::size_t commonest = 0;  ///< An index of `values`.
  std::size_t runner_up = 0;  ///< The second largest count.
  double grain = INFINITY;    ///< The least step from one sample to the next, other than none.
  double multiplicity = 1;    ///< About how many samples share a value, leaving out the commonest.
  double distinct = 0;        ///< About the fewest values that the samples can have.
  double predicted = 0;       ///< The share of such draws.
  bool labels = false;        ///< There are few values, or areas of one value with jumps between.
  bool repeats = false;       ///< Runs of samples come again.

  static ValueStatistics of(std::span<const Draw> draws, Holes holes, std::size_t ordinary);
};

/// A number below `count` that looks random, and is the same for the same arguments.
inline std::size_t scattered_below(std::size_t count, std::uint64_t seed) {
  seed = (seed + 1) * 0x9e3779b97f4a7c15;
  seed = (seed ^ seed >> 29) * 0xbf58476d1ce4e5b9;
  return (seed >> 32) * count >> 32;
}

}  // namespace thb::codec
