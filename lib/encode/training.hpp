// The encoder's choice of a predictor's weights, by least squares on some of a block's samples.
#pragma once

#include "format/correct/chooser.hpp"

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
/// the samples as they are plus the noise that their corrections will leave. `rough` ones are only
/// a start for a Trainer.
template <class Real>
void guess_weights(Predictor& predictor, const PredictedBlock<Real>& run, Range served, bool rough);

/// Fits weights for each of the planes `served` that `shared` suits much less than the others, such
/// as the first of each volume in a stack. That `share` of their samples is predicted.
template <class Real>
std::map<std::size_t, Predictor> guess_exceptions(const Predictor& shared,
                                                  const PredictedBlock<Real>& run, Range served,
                                                  double share);

/// What a trial saw at one sample.
struct Observation {
  std::array<float, kIndicators> indicators =
      {};              ///< Times a factor that brings them into a float's range.
  float residual = 0;  ///< Its size, times the same.
  float trend = 0;
  int direction = 0;  ///< 0 for none, 1 if values change most along x, and 2 along y.
};

/// Collects what trials with a predictor see, and improves the predictor from that.
class Trainer {
 public:
  explicit Trainer(const Predictor& predictor);

  void add(const TriedSample& sample, const Steps& steps);

  /// Of the residuals seen, those that were none.
  double hit_share() const {
    return static_cast<double>(hits_) / (static_cast<double>(observations_.size()) + 1);
  }

  /// `samples` is how many the predictor serves, and `most_classes` 1 or Predictor::kClasses.
  Predictor trained(std::size_t samples, std::size_t most_classes) const;

 private:
  std::array<std::uint8_t, kIndicators> fit_indicators() const;
  std::array<std::uint8_t, 3> choose_limits() const;

  Predictor predictor_;

  std::size_t width_;
  std::size_t hits_ = 0;
  std::vector<Observation> observations_;
  std::vector<double> rows_;
};

}  // namespace thb::codec
