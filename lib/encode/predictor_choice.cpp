#include "encode/predictor_choice.hpp"

#include "encode/training.hpp"

namespace thb::codec {
namespace {

/// How much of each plane a trial codes: a few bands of diagonals, evenly spread, or all.
struct TrialPace {
  static constexpr std::ptrdiff_t kBand = 24;
  static constexpr std::ptrdiff_t kWarmUp = 7;  ///< Of a band's diagonals, which are not observed.

  std::ptrdiff_t bands = 0;  ///< 0 if the plane is coded whole.
  std::size_t spacing = 1;   ///< The mean distance between observed samples.

  /// For a predictor that serves that many samples.
  static TrialPace of(double samples, std::ptrdiff_t diagonals, bool whole) {
    constexpr double kLeastShare = 0.1, kLeastSamples = 8000;
    const double observations = std::clamp(samples / (whole ? 16 : 64), 2000.0, 8192.0);
    const double share = std::max(kLeastShare, kLeastSamples / samples);
    const std::ptrdiff_t bands =
        std::max(2L, std::lround(std::min(share, 1.0) * static_cast<double>(diagonals) / kBand));
    if (whole || 2 * bands * kBand > diagonals)
      return {0, static_cast<std::size_t>(samples / observations) + 1};
    const double observed = share * samples * (kBand - kWarmUp) / kBand;
    return {bands, static_cast<std::size_t>(observed / observations) + 1};
  }
};

/// Shows a trainer, if there is one, some samples of one plane.
class PlaneObserver {
 public:
  PlaneObserver(WavefrontTrial& trial, const Steps& steps, TrialPace pace)
      : trial_(trial), steps_(steps), pace_(pace) {}

  void observe(std::size_t plane, const Predictor& predictor, Trainer* trainer) {
    trial_.take_up(plane, predictor);
    const std::ptrdiff_t all = trial_.diagonals();
    for (std::ptrdiff_t band = 0; band < std::max<std::ptrdiff_t>(pace_.bands, 1); ++band) {
      const bool whole = pace_.bands == 0;
      const auto begin =
          whole ? 0 : (2 * band + 1) * all / (2 * pace_.bands) - TrialPace::kBand / 2;
      const auto end = whole ? all : begin + TrialPace::kBand;
      const auto first = whole ? 0 : begin + TrialPace::kWarmUp;
      const auto last = whole || !predictor.layered() ? end : end - 2;
      trial_.run(begin, end, [&](std::ptrdiff_t diagonal, std::ptrdiff_t count) {
        if (trainer == nullptr || diagonal < first || diagonal >= last) return;
        for (TriedSample sample; skipped_ < count;
             skipped_ += 1 + dice_.below(2 * pace_.spacing - 1)) {
          if (trial_.observe(skipped_, sample)) trainer->add(sample, steps_);
        }
        skipped_ -= count;
      });
    }
  }

 private:
  WavefrontTrial& trial_;
  const Steps& steps_;
  TrialPace pace_;
  Dice dice_;
  std::ptrdiff_t skipped_ = 0;  // Samples before the next that a trainer sees.
};

}  // namespace

template <class Real>
void PredictorChoice<Real>::train(const PredictedBlock<Real>& run, RunPredictors& all,
                                  WavefrontTrial& trial) const {
  std::vector<Predictor>& predictors = all.listed;
  const auto served_by = [&](std::size_t p) {
    return Range{p, p + 1 < predictors.size() ? p + 1 : run.channels.size()};
  };
  const auto samples_of = [&](std::size_t p) {
    return 1 + share_ * static_cast<double>(volume(run.channels[0].extent) * length(served_by(p)));
  };
  // Trials learn from the real errors and residuals, which only many samples repay.
  constexpr double kFewestToTry = 4096;
  const bool tries = settings_.classes && samples_of(predictors.size() - 1) >= kFewestToTry;
  for (std::size_t p = 0; p < predictors.size(); ++p)
    guess_weights<Real>(predictors[p], run, served_by(p), tries);
  if (!tries) return;
  if (run.channels.size() > predictors.size())
    all.own =
        guess_exceptions<Real>(predictors.back(), run, served_by(predictors.size() - 1), share_);

  // Where most residuals are none, errors build up over more than a band.
  constexpr double kCalm = 0.7;
  std::vector<Trainer> trainers;
  for (const bool whole : {false, true}) {
    const auto pace = TrialPace::of(samples_of(predictors.size() - 1), trial.diagonals(), whole);
    PlaneObserver observer(trial, run.steps, pace);
    trainers.clear();
    for (std::size_t p = 0; p < predictors.size(); ++p) {
      Trainer& trainer = trainers.emplace_back(predictors[p]);
      for (std::size_t i = served_by(p).begin; i < served_by(p).end; ++i)
        observer.observe(i, all.of(i), all.own.contains(i) ? nullptr : &trainer);
    }
    if (pace.bands == 0 || trainers.back().hit_share() <= kCalm || run.stamped) break;
  }
  for (std::size_t p = 0; p < predictors.size(); ++p) {
    predictors[p] = trainers[p].trained(static_cast<std::size_t>(samples_of(p)),
                                        sizeof(Real) == 4 ? Predictor::kClasses : 1);
    // With so few corrections, weights that suit the errors of one pass leave quite other errors.
    constexpr double kStill = 0.9;
    if (predictors[p].layered() && trainers[p].hit_share() > kStill)
      guess_weights<Real>(predictors[p], run, served_by(p), false);
  }
}

/// Twice the stages take half as long again, which only some sounds repay.
template <class Real>
std::size_t PredictorChoice<Real>::stages(
    const Steps& steps,
    Callback<SegmentTrial, typename PredictorChoice::ResidualVisitor> trial) const {
  constexpr std::size_t kUsual = 8, kSegments = 8, kTimes = 384;
  constexpr double kWorthwhile = 0.96;
  // Floats are slow anyway, and their residuals have no step to measure them in.
  if (settings_.reach > 1 || steps.kind == Steps::Kind::floats) return 2 * kUsual;
  const auto bits_with = [&](std::size_t stages) {
    double bits = 0;
    trial({stages, kSegments, kTimes}, [&](std::size_t time, std::span<const Real> sizes) {
      for (const Real size : sizes)
        bits += 3 * time >= kTimes ? rough_log2(static_cast<float>(1 + 4 * size)) : 0;
    });
    return bits;
  };
  return settings_.classes && bits_with(2 * kUsual) < kWorthwhile * bits_with(kUsual) ? 2 * kUsual
                                                                                      : kUsual;
}

/// Least squares on second differences, which are about as white as what the filters leave.
template <class Real>
std::vector<std::int64_t> PredictorChoice<Real>::links(const PredictedBlock<Real>& block,
                                                       std::size_t channel) const {
  constexpr std::size_t kRowsPerLink = 192;
  // The filters gain as much from a weak link, through the residuals of the channel before.
  constexpr double kMostLeft = 0.35;
  const std::size_t count = std::min(channel, kMostLinks), width = width_for(count);
  const std::size_t samples = block.channels[0].extent[0], wanted = kRowsPerLink * (count + 4);
  if (count == 0 || samples < 32 * count) return {};
  std::vector<double> rows, row(width);
  Dice dice;
  for (std::size_t i = 0; i < std::min(wanted, samples); ++i) {
    const std::size_t x = 1 + dice.below(samples - 2);
    double size = 0;
    for (std::size_t k = 0; k <= count; ++k) {
      const Real* at = block.channels[k < count ? channel - 1 - k : channel].data + x;
      size +=
          std::abs(row[k] = (at[-1] + at[1] - 2.0 * at[0]) / std::max(block.steps.size, 0x1p-60));
    }
    if (std::isnan(size) || (block.stamped && is_carried(block.splines[channel].data[x]))) continue;
    // Loud passages count no more than quiet ones.
    for (const double value : row)
      rows.push_back(value / (1 + size / static_cast<double>(count + 1)));
  }
  std::vector<double> moments(width * width), weights(width);
  add_moments(moments.data(), width, 1, rows.data(), rows.size() / width);
  solve_moments({{{moments.data(), 1}}}, count, 0x1p-10, weights.data());
  const double all = moments[count * width + count];
  double left = all;
  for (std::size_t k = 0; k < count; ++k) left -= weights[k] * moments[k * width + count];
  if (!(left < kMostLeft * all)) return {};
  std::vector<std::int64_t> links(count);
  for (std::size_t k = 0; k < count; ++k)
    links[k] = std::llround(std::clamp(weights[k], -64.0, 64.0) / kLinkUnit);
  return links;
}

template class PredictorChoice<float>;
template class PredictorChoice<double>;

}  // namespace thb::codec
