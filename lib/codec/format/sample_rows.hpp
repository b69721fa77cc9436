// The passes over the caller's samples: surveying, converting both ways, and checking the bound.
// Each takes one channel of a volume whose extent equals the grid's.
#pragma once

#include "codec/format/value_map.hpp"

namespace thb::codec {

/// What the ordinary samples are like: those that are finite and not listed as special.
struct Survey {
  double least = INFINITY;
  double greatest = -INFINITY;
  std::size_t ordinary = 0;
  SampleBits bits_set = 0;  ///< In any of them.

  void add(const Survey& other);
};

Survey survey(const Volume& samples, std::size_t channel, std::span<const double> special);

/// Special samples become NaN.
template <class Real>
void load_working(const ValueMap& map, const Volume& samples, std::size_t channel,
                  const Grid<Real>& working);

/// Any working value, even NaN, gives a sample in the map's range.
template <class Real>
void store_working(const ValueMap& map, const Grid<Real>& working, const Volume& samples,
                   std::size_t channel);

/// What the decoder must return for ordinary samples.
struct Promise {
  double bound = 0;  ///< At 0 the bits must match.
  bool count_squares = false;
};

struct Outcome {
  double worst = 0;    ///< Of the samples that keep the promise.
  double squares = 0;  ///< The sum of their squared errors, in working units.

  void add(const Outcome& other) {
    worst = std::max(worst, other.worst);
    squares += other.squares;
  }
};

/// Compares what store_working would write with `samples`. The raster indices of ordinary samples
/// that break the promise, or would turn into a special value, are added to `broken`.
template <class Real>
Outcome check_working(const ValueMap& map, const Grid<Real>& working, const Volume& samples,
                      std::size_t channel, const Promise& promise,
                      std::vector<std::size_t>& broken);

}  // namespace thb::codec
