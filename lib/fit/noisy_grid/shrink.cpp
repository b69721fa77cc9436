#include "fit/noisy_grid/shrink.hpp"

#include <optional>
#include <utility>

#include "fit/noisy_grid/gains.hpp"
#include "fit/noisy_grid/octave.hpp"

namespace thb::fitting::noisy_grid {
namespace {

struct Shrunk {
  Values gains;              // The largest of the octave's bands, in its cells.
  double squared_error = 0;  // Summed over the samples, for it and all octaves below.
};

// Bit a of a band's number is set if it holds the rest along axis a, and not the smooth part.
bool holds_rest(std::size_t band, int axis) {
  return (band >> axis & 1) != 0;
}

// The samples of a band in a cell, which has about one independent value.
Extent cell_of(std::size_t band, int octave) {
  Extent cell = kCell;
  for (int a = 0; a < 3; ++a) cell[a] *= octave > 0 && holds_rest(band, a) ? 2 : 1;
  return cell;
}

// Its squares, over those that noise of variance 1 would give.
Values squares_of(const Grid<double>& values, std::size_t band,
                  const std::array<NoiseProfiles, 3>& profiles) {
  const auto profile = [&](int a) {
    return (holds_rest(band, a) ? profiles[a].rest : profiles[a].smooth).data();
  };
  Values squares(values.extent);
  for_each_row(values.extent, [&](std::size_t y, std::size_t z) {
    const double across = profile(1)[y] * profile(2)[z];
    const double* variances = profile(0);
    const double* from = values.row(y, z);
    double* to = squares.row(y, z);
    for (std::size_t x = 0; x < values.extent[0]; ++x)
      to[x] = from[x] * from[x] / (variances[x] * across);
  });
  return squares;
}

// `values` is the smooth part that the octaves before have left of a grid of `samples`.
// NOLINTNEXTLINE(misc-no-recursion): once for each halving of the longest axis.
Shrunk shrink_from(int octave, const Extent& samples, const Grid<double>& values,
                   const Grid<double>& variances, int threads) {
  if (volume(values.extent) == 1) return {Values({1, 1, 1}, 1), variances.data[0]};
  std::array<std::optional<OctaveSplit>, 3> splits;
  std::array<Values, 8> owned;
  std::array<Grid<double>, 8> bands = {values};
  for (int a = 0; a < 3; ++a) {
    if (values.extent[a] == 1) continue;
    const OctaveSplit& split = splits[a].emplace(values.extent[a], octave);
    for (std::size_t smooth = 0, rest = 1U << a; smooth < 1U << a; ++smooth, ++rest) {
      if (bands[smooth].data == nullptr) continue;
      bands[rest] = bands[smooth];
      owned[rest] = std::exchange(owned[smooth], split.split(a, bands[rest], threads));
      bands[smooth] = owned[smooth];
    }
  }

  const Shrunk below =
      shrink_from(octave + 1, samples, bands[0], block_means(variances, kCell, threads), threads);
  const Values coarser = enlarged(below.gains, kCell, variances.extent, threads);
  Shrunk result{Values(variances.extent, 0), below.squared_error};
  std::array<NoiseProfiles, 3> profiles;
  for (int a = 0; a < 3; ++a) profiles[a] = noise_profiles(samples[a], octave);
  for (std::size_t band = 1; band < bands.size(); ++band) {
    if (bands[band].data == nullptr) continue;
    const Extent cell = cell_of(band, octave);
    const Values energies = block_means(squares_of(bands[band], band, profiles), cell, threads);
    for_each_sample([](double& energy, double variance) { energy /= variance; }, energies,
                    variances);
    const Values gains = wiener_gains(energies, coarser, threads);
    double error = 0;
    for_each_sample(
        [&](double gain, double& largest, double variance) {
          largest = std::max(largest, gain);
          error += gain * variance;
        },
        gains, result.gains, variances);
    result.squared_error += error;
    if (error == 0) {
      fill(bands[band], 0.0);
      continue;
    }
    for_each_sample([](double& value, double gain) { value *= gain; }, bands[band],
                    enlarged(gains, cell, bands[band].extent, threads));
  }

  for (int a = 2; a >= 0; --a) {
    for (std::size_t smooth = 0, rest = 1U << a; splits[a] && smooth < 1U << a; ++smooth, ++rest) {
      if (bands[smooth].data == nullptr) continue;
      splits[a]->merge(a, bands[smooth], bands[rest], threads);
      bands[smooth] = bands[rest];
    }
  }
  return result;
}

}  // namespace

double shrink(const Grid<double>& values, const Grid<double>& variances, int threads) {
  return shrink_from(0, values.extent, values, variances, threads).squared_error /
         static_cast<double>(volume(values.extent));
}

}  // namespace thb::fitting::noisy_grid
