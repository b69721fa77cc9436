#include "fit/noisy_grid/gains.hpp"

#include <bit>
#include <numeric>

namespace thb::fitting::noisy_grid {
namespace {

// By dimensions: the radius of the window in cells, and its degrees of freedom along one axis.
constexpr std::array<double, 3> kWindowRadius = {5, 2, 1.6};
constexpr std::array<double, 3> kWindowFreedom = {8, 3.2, 2.7};

// Energies are counted in bins of about a quarter of an octave.
constexpr double kLeastEnergy = 0x1p-4;
constexpr std::size_t kBinsInOctave = 4;
constexpr std::size_t kEnergyBins = 14 * kBinsInOctave;
constexpr double kMostEnergy = 0x1p10;
// The variances that the prior may hold, from that of the noise alone.
constexpr std::size_t kVariances = 31;
constexpr double kVariancesInOctave = 3;
constexpr int kPriorIterations = 60;
// Smaller gains are chance, and at high frequencies they would swamp the derivatives.
constexpr double kLeastGain = 0.05;

// What it takes to believe in a signal, where the octave below has none and where it has one.
struct Significance {
  double excess;           // Of the mean energy, for errors in the noise's variance,
  double standard_errors;  // and for chance.
  double features;         // Failing that, the number expected in the whole band.
};
constexpr std::array<Significance, 2> kSignificance = {{{0.15, 4, 1e-4}, {0.03, 1.5, 0.1}}};
// The gains of the octave below between which a place goes from the one to the other.
constexpr Interval kCoarserSignal = {0.2, 0.5};

using Bins = std::array<double, kEnergyBins + 1>;
using Prior = std::array<double, kVariances>;

// A double's bits are a logarithm that is linear within each octave.
double bin_position(double energy) {
  const double inside = std::clamp(energy, kLeastEnergy, kMostEnergy);
  const auto steps =
      std::bit_cast<std::int64_t>(inside) - std::bit_cast<std::int64_t>(kLeastEnergy);
  return static_cast<double>(steps) * (0x1p-52 * kBinsInOctave);
}

double bin_energy(std::size_t bin) {
  return std::ldexp(kLeastEnergy * (1 + double(bin % kBinsInOctave) / kBinsInOctave),
                    static_cast<int>(bin / kBinsInOctave));
}

double prior_variance(std::size_t k) {
  return std::exp2(static_cast<double>(k) / kVariancesInOctave);
}

// The gain at each bin's energy, given how many cells have it.
Bins gain_table(const Bins& counts, double freedom, const Significance& significance) {
  std::vector<Prior> likelihoods(counts.size());
  double cells = 0;
  double excess = 0;
  for (std::size_t bin = 0; bin < counts.size(); ++bin) {
    for (std::size_t k = 0; k < kVariances; ++k) {
      const double ratio = bin_energy(bin) / prior_variance(k);
      likelihoods[bin][k] = std::exp(freedom / 2 * (std::log(ratio) + 1 - ratio));
    }
    cells += counts[bin];
    excess += counts[bin] * (bin_energy(bin) - 1);
  }
  Prior prior;
  prior.fill(significance.features / (cells + 1) / kVariances);
  prior[0] = 1;
  const auto posterior = [&](std::size_t bin) {
    Prior shares;
    std::ranges::transform(prior, likelihoods[bin], shares.begin(), std::multiplies<>());
    const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
    for (double& share : shares) share /= total;
    return shares;
  };
  if (excess > significance.excess * cells + significance.standard_errors * std::sqrt(2 * cells)) {
    const Prior least = prior;
    prior.fill(1);
    for (int iteration = 0; iteration < kPriorIterations; ++iteration) {
      Prior next = least;
      for (std::size_t bin = 0; bin < counts.size(); ++bin) {
        if (counts[bin] == 0) continue;
        const Prior shares = posterior(bin);
        for (std::size_t k = 0; k < kVariances; ++k) next[k] += counts[bin] * shares[k];
      }
      prior = next;
    }
  }
  Bins gains = {};
  for (std::size_t bin = 0; bin < counts.size(); ++bin) {
    const Prior shares = posterior(bin);
    for (std::size_t k = 0; k < kVariances; ++k)
      gains[bin] += shares[k] * (1 - 1 / prior_variance(k));
    gains[bin] *= std::clamp(gains[bin] / kLeastGain - 1, 0.0, 1.0);
  }
  return gains;
}

double share_with_signal(double coarser) {
  return std::clamp((coarser - kCoarserSignal.lo) * (1 / (kCoarserSignal.hi - kCoarserSignal.lo)),
                    0.0, 1.0);
}

}  // namespace

Values wiener_gains(const Grid<double>& energies, const Grid<double>& coarser, int threads) {
  const int dimensions = dimensions_of(energies.extent);
  // Past the ends the windows see plain noise, so that they vary no more by chance there.
  for_each_sample([](double& energy) { energy -= 1; }, energies);
  Values gains = blurred(energies, kWindowRadius[dimensions - 1], Outside::zero, threads);
  std::array<Bins, 2> counts = {};
  for_each_sample(
      [&](double excess, double below) {
        const auto bin = (static_cast<std::size_t>(2 * bin_position(excess + 1)) + 1) / 2;
        const double share = share_with_signal(below);
        counts[0][bin] += 1 - share;
        counts[1][bin] += share;
      },
      gains, coarser);

  const double freedom = std::pow(kWindowFreedom[dimensions - 1], dimensions);
  const std::array tables = {gain_table(counts[0], freedom, kSignificance[0]),
                             gain_table(counts[1], freedom, kSignificance[1])};
  for_each_sample(
      [&](double& value, double below) {
        if (value + 1 >= kMostEnergy) {
          value = 1 - 1 / (value + 1);
          return;
        }
        const double position = bin_position(value + 1);
        const std::size_t bin = std::min(static_cast<std::size_t>(position), kEnergyBins - 1);
        const auto gain = [&](const Bins& table) {
          return table[bin] + (position - static_cast<double>(bin)) * (table[bin + 1] - table[bin]);
        };
        const double share = share_with_signal(below);
        value = (1 - share) * gain(tables[0]) + share * gain(tables[1]);
      },
      gains, coarser);
  return gains;
}

}  // namespace thb::fitting::noisy_grid
