// Finds the values that are far more frequent than their neighbours, as the zeros of rain, a masked
// background and a fill among the data are. Users count on them, so they come back exactly.
#pragma once

#include "encode/census.hpp"

namespace thb::codec {

struct SharedValue {
  double value = 0;
  double share = 0;  ///< Of the ordinary samples.
  /// The value, and all that lies on one side of it if hardly any samples do. With those few stored
  /// apart too, the others cannot cross to their side.
  NoData hole = {};
};

struct SharingRule {
  /// A value at an end of the range counts whatever its neighbours, if 1 sample in 100 has it.
  bool exact_ends = false;
  /// If set, it tells the values that an earlier rounding may have made frequent.
  std::function<bool(double)> is_rounded = {};
};

/// The commonest first. `samples` has one channel.
std::vector<SharedValue> find_shared_values(const Volume& samples, const Census& census,
                                            const SharingRule& rule);

/// Whether so many of the ordinary samples share an end of their range that it counts.
inline bool is_shared_end(std::size_t count, const Survey& range) {
  return count >= 4 && 100 * count >= range.count;
}

}  // namespace thb::codec
