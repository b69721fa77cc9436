// The encoder's choice of a predictor's weights, by least squares on some of a block's samples.
#pragma once

#include "format/correct/prediction.hpp"
#include "format/correct/predictor.hpp"

namespace thb::codec {

/// The same numbers on every run.
class Dice {
 public:
  /// From 0 to below `count`, which is below 2^32.
  std::size_t below(std::size_t count) { return next() * count >> 32; }
  /// From -1/2 to 1/2.
  double centred() { return static_cast<double>(next()) * 0x1p-32 - 0.5; }

 private:
  std::uint64_t next() {
    return (state_ = state_ * 6364136223846793005 + 1442695040888963407) >> 32;
  }
  std::uint64_t state_ = 1;
};

/// Fits one class of weights for the planes `served` of a run, whose channels are its planes, from
/// the samples as they are plus the noise that their corrections will leave.
template <class Real>
void guess_weights(Predictor& predictor, const PredictedBlock<Real>& run, Range served);

/// How much of each plane a rehearsal codes: a few bands of diagonals, evenly spread.
struct Rehearsal {
  static constexpr std::ptrdiff_t kBand = 24;
  static constexpr std::ptrdiff_t kWarmUp = 7;  ///< Of a band's diagonals, which are not observed.

  double share = 1;         ///< Of the diagonals.
  std::size_t spacing = 1;  ///< The mean distance between observed samples.

  /// For a predictor that serves that many samples.
  static Rehearsal of(std::size_t samples, bool whole);

  /// 0 if the plane is coded whole.
  std::ptrdiff_t bands(std::ptrdiff_t diagonals) const;
};

/// What a rehearsal saw at one sample.
struct Observation {
  std::array<float, kClues> clues = {};  ///< Times a factor that brings them into a float's range.
  float miss = 0;                        ///< Its size, times the same.
  float trend = 0;
  int direction = 0;  ///< 0 for none, 1 if values change most along x, and 2 along y.
};

/// Collects what rehearsals with a predictor see, and improves the predictor from that.
class Trainer {
 public:
  explicit Trainer(const Predictor& predictor);

  /// `taps` has the values of the predictor's taps, and `scale` is about the size of a miss there.
  void add(const Observation& observation, std::span<const double> taps, double wanted,
           double scale);

  /// Whether most of the misses seen were none. Errors then build up over more than a band.
  bool calm() const { return 10 * hits_ > 7 * observations_.size(); }

  /// `samples` is how many the predictor serves, and `most_classes` 1 or Predictor::kClasses.
  Predictor trained(std::size_t samples, std::size_t most_classes) const;

 private:
  std::array<std::uint8_t, kClues> fit_clues() const;
  std::array<std::uint8_t, 3> choose_limits() const;

  Predictor predictor_;

  std::size_t width_;
  std::size_t hits_ = 0;
  std::vector<Observation> observations_;
  std::vector<double> rows_;
};

}  // namespace thb::codec
