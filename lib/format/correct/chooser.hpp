// What the predicted coders ask an encoder, and the trial runs that they offer it. The answers go
// into the file, so no decoder depends on how they are found.
#pragma once

#include <thb/callback.hpp>

#include <map>

#include "format/correct/least_squares.hpp"
#include "format/correct/prediction.hpp"
#include "format/correct/predictor.hpp"

namespace thb::codec {

/// What a trial saw at one sample.
struct TriedSample {
  double wanted, prediction;
  double expected, residual, trend;  ///< Sizes, in steps.
  std::array<double, kIndicators> indicators;
  int direction;  ///< 0 for none, 1 if values change most along x, and 2 along y.
  std::array<double, kMaxWidth> taps;
};

/// Those of a run's planes.
struct RunPredictors {
  std::vector<Predictor> listed;         ///< In order. The last serves all planes that are left,
  std::map<std::size_t, Predictor> own;  ///< but for these, if there are more than three slices.

  const Predictor& of(std::size_t plane) const {
    const auto found = own.find(plane);
    return found != own.end() ? found->second : listed[std::min(plane, listed.size() - 1)];
  }
};

/// Runs the wavefront over parts of a run's planes, and writes nothing.
class WavefrontTrial {
 public:
  virtual std::ptrdiff_t diagonals() const = 0;

  /// Planes are taken up in order.
  virtual void take_up(std::size_t plane, const Predictor& predictor) = 0;

  /// Codes the diagonals from `begin` to `end`, and takes the samples around them as they are.
  /// After each it calls visit(diagonal, its samples).
  virtual void run(std::ptrdiff_t begin, std::ptrdiff_t end,
                   Callback<std::ptrdiff_t, std::ptrdiff_t> visit) = 0;

  /// Of the diagonal being visited. False for a hole, and for a sample that the spline carries.
  virtual bool observe(std::ptrdiff_t i, TriedSample& sample) = 0;

 protected:
  ~WavefrontTrial() = default;
};

/// A signal's filters have a multiple of this many stages, up to 8 times as many.
inline constexpr std::size_t kStagesAtOnce = 4;
/// A linked channel has a weight on each of up to this many before it, the nearest first.
inline constexpr std::size_t kMostLinks = 16;
inline constexpr double kLinkUnit = 0x1p-14;

/// The starts of some segments of a signal.
struct SegmentTrial {
  std::size_t stages, segments, times;
};

template <class Real>
class PredictionChooser {
 public:
  /// Takes a time, and the sizes of the segments' residuals then.
  using ResidualVisitor = Callback<std::size_t, std::span<const Real>>;

  virtual int reach() const = 0;

  /// The channels of `run` are its planes.
  virtual void train(const PredictedBlock<Real>& run, RunPredictors& predictors,
                     WavefrontTrial& trial) const = 0;

  virtual std::size_t stages(const Steps& steps,
                             Callback<SegmentTrial, ResidualVisitor> trial) const = 0;

  /// The channels before `channel` hold their decoded values.
  virtual std::vector<std::int64_t> links(const PredictedBlock<Real>& block,
                                          std::size_t channel) const = 0;

 protected:
  ~PredictionChooser() = default;
};

}  // namespace thb::codec
