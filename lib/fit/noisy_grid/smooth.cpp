#include "fit/noisy_grid/smooth.hpp"

#include "fit/noisy_grid/noise.hpp"
#include "fit/noisy_grid/shrink.hpp"
#include "fit/noisy_grid/spikes.hpp"
#include "spline/grid/fill.hpp"

namespace thb::fitting::noisy_grid {
namespace {

// By dimensions, the radius in samples within which others stand in for a missing one.
constexpr std::array<double, 3> kGapRadius = {16, 5, 3};
// Gaps are few, and leave the spectrum as it is, if they raise the variance by less than this.
constexpr double kFewGaps = 1.6;

// A smooth fill has the noise of its neighbours, which would pass for structure. So a cautious
// first estimate takes its place, and the residuals around each gap are scaled up to stand for
// those that are missing. That leaves independent noise again, though stronger.
class GappyGrid {
 public:
  GappyGrid(const Grid<double>& values, double least, int threads)
      : values_(values),
        least_(least),
        threads_(threads),
        present_(values.extent),
        boosts_(values.extent) {
    for_each_sample([](double& here, double value) { here = std::isnan(value) ? 0 : 1; }, present_,
                    values);
    density_ =
        blurred(present_, kGapRadius[dimensions_of(values.extent) - 1], Outside::ignored, threads);
    for_each_sample([](double& boost, double here,
                       double around) { boost = here > 0 ? 1 / (around * around) : 0; },
                    boosts_, present_, density_);
  }

  Smoothed smooth() {
    // A fill has about this share of the noise at the highest frequencies.
    Values exposure(values_.extent);
    for_each_sample(
        [](double& share, double here, double around) { share = here * around * around; }, exposure,
        present_, density_);
    data_ = copy_of(values_);
    spline::fill_holes(values_, threads_);
    Values variances = noise_variances(values_, exposure, Spectrum::filled, least_, threads_);
    Smoothed result{.outliers = remove_spikes(data_, variances)};
    if (!result.outliers.empty()) {
      copy(data_, values_);
      spline::fill_holes(values_, threads_);
    }
    shrink(values_, raised(variances), threads_);

    exposure = blurred(boosts_, 2, Outside::ignored, threads_);
    for_each_sample([](double& share, double here) { share *= here; }, exposure, present_);
    const bool few = mean_of(boosts_) < kFewGaps * mean_of(present_);
    for (int round = 0; round < (few ? 1 : 2); ++round) {
      add_residuals(density_);
      variances = noise_variances(values_, exposure, few ? Spectrum::natural : Spectrum::filled,
                                  least_, threads_);
      result.error = shrink(values_, raised(variances), threads_);
    }
    add_residuals(present_);
    shrink(values_, variances, threads_);

    const Values shares = block_means(present_, kCell, threads_);
    for_each_sample([](double& variance, double share) { variance *= share; }, variances, shares);
    result.noise = mean_of(variances) / mean_of(shares);
    return result;
  }

 private:
  void add_residuals(const Grid<double>& divisors) const {
    for_each_sample(
        [](double& value, double given, double divisor) {
          if (!std::isnan(given)) value += (given - value) / divisor;
        },
        values_, data_, divisors);
  }

  // Those of the scaled residuals.
  Values raised(const Grid<double>& variances) const {
    Values result = blurred(block_means(boosts_, kCell, threads_), 2, Outside::ignored, threads_);
    for_each_sample([](double& boost, double variance) { boost = variance * std::max(boost, 1.0); },
                    result, variances);
    return result;
  }

  Grid<double> values_;
  double least_;
  int threads_;
  Values data_;
  Values present_;  // 1 or 0.
  Values density_;  // The mean of that around each sample.
  Values boosts_;   // What the scaling does to the variance of each.
};

}  // namespace

Smoothed smooth(const Grid<double>& values, double least, int threads) {
  bool complete = true;
  for_each_sample([&](double value) { complete = complete && !std::isnan(value); }, values);
  if (!complete) return GappyGrid(values, least, threads).smooth();
  Values variances = noise_variances(values, {}, Spectrum::natural, least, threads);
  std::vector<std::size_t> outliers = remove_spikes(values, variances);
  if (!outliers.empty()) variances = noise_variances(values, {}, Spectrum::natural, least, threads);
  return {mean_of(variances), shrink(values, variances, threads), std::move(outliers)};
}

}  // namespace thb::fitting::noisy_grid
