#include "fit/noisy_grid/noise.hpp"

#include <thb/parallel.hpp>

#include "fit/noisy_grid/shrink.hpp"

namespace thb::fitting::noisy_grid {
namespace {

// The variances of differences of three rising orders, which see ever higher frequencies.
using Powers = std::array<double, 3>;

struct NoiseModel {
  std::array<std::size_t, 3> orders;  // Along each axis.
  std::size_t side;                   // Of the blocks that each get a variance.
  // Of white noise, times the root of the samples: the standard errors of the last power, and of
  // the relative differences from it of the first and the second.
  double error, first_error, second_error;
  // Where a power law is added, it has about this times (P1 - P2)^2 / (P0 - P1) of P2.
  double power_law;
};
constexpr std::array<NoiseModel, 3> kNoiseModels = {{{{2, 4, 8}, 512, 2.8, 1.2, 0.6, 30},
                                                     {{1, 2, 4}, 32, 3.9, 3.3, 1.9, 10},
                                                     {{1, 2, 3}, 12, 5.3, 4.2, 2, 7}}};
// (P0 - P1) / (P1 - P2) is at least this for a power law. It is below the second for noise that a
// recorder's filter has cut off just under the highest frequency.
constexpr double kLeastFall = 2;
constexpr double kCutOffFall = 1.2;
// A share of noise below the first is a guess. Smoothing gains little then, so it errs low.
constexpr double kSureShare = 0.6;
constexpr double kLeastNoiseShare = 0.01;
constexpr double kLeastCutOffShare = 0.3;
constexpr double kLeastWhiteShare = 0.3;  // Of some blocks, for the white ones to speak for all.
constexpr double kFlatErrors = 1.5;       // Standard errors within which a block is wholly white.
constexpr double kLeastFlatShare = 0.1;   // Of the blocks, for them alone to tell the common noise.

constexpr std::size_t kFewestForSpectrum = 400;
constexpr double kToneRise = 0.55;
// Overrating the noise a little does no harm, but underrating it lets noise into every band.
constexpr double kHarmlessShare = 0.75;

constexpr std::size_t kFewestSquares = 16;
constexpr double kMedianSquare = 0.455;  // Of a standard normal variable.
constexpr double kLargestSquare = 16;    // Over the variance. Larger ones are edges and peaks.

struct Block {
  Powers powers = {};
  double samples = 0;  // 0 if it has too few.

  // For sums, whose powers are times their samples.
  void add(const Block& other) {
    for (std::size_t k = 0; k < powers.size(); ++k) powers[k] += other.samples * other.powers[k];
    samples += other.samples;
  }

  // From 1, if the powers are those of white noise, to 0.
  double flatness(const NoiseModel& model) const {
    const double excess = (powers[0] / powers[2] - 1) * std::sqrt(samples) / model.first_error;
    return std::clamp(2 - excess / kFlatErrors, 0.0, 1.0);
  }
};

double robust_variance(std::span<const double> squares, double least) {
  constexpr std::size_t kForMedian = 32;
  std::vector<double> some;
  for (std::size_t i = 0; i < squares.size(); i += squares.size() / kForMedian | 1)
    some.push_back(squares[i]);
  double variance = std::max(median_of(some) / kMedianSquare, least);
  for (bool settled = false; !settled;) {
    const double largest = kLargestSquare * variance;
    double sum = 0;
    std::size_t count = 0;
    for (const double square : squares) {
      if (square > largest) continue;
      sum += square;
      ++count;
    }
    const double next = std::max(sum / static_cast<double>(count), least);
    settled = count == squares.size() || std::abs(next - variance) < 0.1 * variance;
    variance = next;
  }
  return variance;
}

Block measure_block(const Grid<double>& values, const Grid<double>& exposure,
                    const NoiseModel& model, double least) {
  Block block;
  Values held = copy_of(values);
  Grid<double> left = held;
  Extent done = {};
  double gain = 1;  // Of the differences so far, for white noise.
  std::vector<double> squares;
  for (std::size_t k = 0; k < block.powers.size(); ++k) {
    for (int a = 0; a < 3; ++a) {
      while (done[a] < std::min(model.orders[k], values.extent[a] / 2)) {
        gain *= 4 - 2 / static_cast<double>(++done[a]);
        --left.extent[a];
        const std::size_t stride = left.stride[a];
        for_each_sample([stride](double& value) { value -= (&value)[stride]; }, left);
      }
    }
    squares.resize(volume(left.extent));
    double* square = squares.data();
    if (exposure.data == nullptr) {
      for_each_sample([&](double value) { *square++ = value * value; }, left);
    } else {
      const Grid<double> middles{&exposure[{done[0] / 2, done[1] / 2, done[2] / 2}], left.extent,
                                 exposure.stride};
      for_each_sample(
          [&](double value, double share) {
            if (share > 0) *square++ = value * value / share;
          },
          left, middles);
    }
    squares.resize(square - squares.data());
    if (squares.empty() || squares.size() < std::min(kFewestSquares, volume(left.extent) / 4))
      return {};
    block.powers[k] = robust_variance(squares, least * gain) / gain;
  }
  block.samples = static_cast<double>(squares.size());
  return block;
}

// The variance of the noise in powers that were measured on so many samples, over the last of them.
double noise_share(const Powers& powers, double samples, const NoiseModel& model) {
  constexpr double kSure = 2.5;  // In standard errors.
  const double first = (powers[0] - powers[1]) / powers[2];
  const double second = powers[1] / powers[2] - 1;
  const double sure =
      std::clamp(second * std::sqrt(samples) / model.second_error - kSure, 0.0, 1.0);
  if (sure == 0) return 1;
  if (first < kCutOffFall * second && powers[2] > kLeastCutOffShare * powers[0]) {
    return 1 + second + 3 * std::max(first, 0.0);
  }
  return 1 - model.power_law * sure * second / std::max(first / second, kLeastFall);
}

// A background that was masked or clipped has no noise. If much of the rest is white, it does not
// count.
void forget_silence(std::span<Block> blocks, const NoiseModel& model, double least) {
  const auto is_loud = [&](const Block& block) { return block.powers[2] > 2 * least; };
  const auto loud = std::ranges::count_if(blocks, is_loud);
  const auto white = std::ranges::count_if(
      blocks, [&](const Block& block) { return is_loud(block) && block.flatness(model) > 0.5; });
  if (white < 2 || double(white) < kLeastWhiteShare * double(loud)) return;
  for (Block& block : blocks) {
    if (block.powers[2] < 1.001 * least) block = {};
  }
}

// Blocks have one common variance, unless theirs is surely lower, or higher and white.
// Returns noise_share of the common powers.
double pool(std::span<const Block> blocks, const NoiseModel& model, double least,
            const Grid<double>& variances) {
  constexpr double kSame = 2;  // In standard errors. From twice as many a block goes its own way.
  std::vector<double> all, flat;
  for (const Block& block : blocks) {
    if (block.samples == 0) continue;
    all.push_back(block.powers[2]);
    if (block.flatness(model) > 0.5) flat.push_back(block.powers[2]);
  }
  if (all.empty()) {
    fill(variances, least);
    return 1;
  }
  const double median =
      median_of(double(flat.size()) > kLeastFlatShare * double(all.size()) ? flat : all);
  const auto independence = [&](const Block& block) {
    const double errors =
        std::abs(std::log(block.powers[2] / median)) * std::sqrt(block.samples) / model.error;
    return std::clamp(errors / kSame - 1, 0.0, 1.0);
  };
  // A block is chosen for being white by its neighbour, since its own powers would be so by chance.
  std::array<Block, 2> sums;
  for (std::size_t i = 0; i < blocks.size(); ++i) {
    const Block& block = blocks[i];
    const Block& next = blocks[(i + 1) % blocks.size()];
    if (block.samples == 0 || independence(block) > 0.5) continue;
    sums[0].add(block);
    if (next.samples > 0 && next.flatness(model) > 0.5 && block.powers[0] < 2 * block.powers[2])
      sums[1].add(block);
  }
  const Block& common = sums[sums[1].samples > kLeastWhiteShare * sums[0].samples ? 1 : 0];
  const double level = common.powers[2] / common.samples;
  const Block* block = blocks.data();
  for_each_sample(
      [&](double& variance) {
        const double own = block->powers[2];
        const double trust =
            block->samples == 0 ? 0
                                : independence(*block) * (own > level ? block->flatness(model) : 1);
        variance = std::lerp(level, own, trust);
        ++block;
      },
      variances);
  return noise_share(common.powers, common.samples, model);
}

struct PooledVariances {
  Values variances;  // Of the highest differences, in each cell.
  double noise_share = 1;
};

PooledVariances pooled_variances(const Grid<double>& values, const Grid<double>& exposure,
                                 double least, int threads) {
  const NoiseModel& model = kNoiseModels[dimensions_of(values.extent) - 1];
  Extent cells = {}, block_cells = {};
  Tiling tiles{values.extent};
  for (int a = 0; a < 3; ++a) {
    cells[a] = ceil_div(values.extent[a], kCell[a]);
    block_cells[a] = ceil_div(cells[a], std::max<std::size_t>(values.extent[a] / model.side, 1));
    tiles.block[a] = block_cells[a] * kCell[a];
  }
  std::vector<Block> blocks(tiles.size());
  parallel_for(blocks.size(), threads, [&](std::size_t i) {
    // The highest differences need samples past the block, and the last block may be short.
    Box box = tiles[i];
    for (int a = 0; a < 3; ++a) {
      const std::size_t size = std::min(tiles.block[a] + model.orders.back(), values.extent[a]);
      const std::size_t first = std::min(
          box[a].begin - std::min(box[a].begin, model.orders.back() / 2), values.extent[a] - size);
      box[a] = {first, first + size};
    }
    blocks[i] = measure_block(values.part(box), exposure.part(box), model, least);
  });
  const Values variances(tiles.counts());
  forget_silence(blocks, model, least);
  const double share = pool(blocks, model, least, variances);
  return {enlarged(variances, block_cells, cells, threads), share};
}

Values exposure_of_cells(const Grid<double>& exposure, int threads) {
  const Values present(exposure.extent);
  for_each_sample([](double& here, double share) { here = share > 0 ? 1 : 0; }, present, exposure);
  Values means = block_means(exposure, kCell, threads);
  for_each_sample([](double& mean, double here) { mean = here > 0 ? mean / here : 0; }, means,
                  block_means(present, kCell, threads));
  return means;
}

}  // namespace

Values noise_variances(const Grid<double>& values, const Grid<double>& exposure, Spectrum spectrum,
                       double least, int threads) {
  PooledVariances pooled = pooled_variances(values, exposure, least, threads);
  if (spectrum == Spectrum::filled || volume(values.extent) < kFewestForSpectrum)
    return std::move(pooled.variances);

  // The means of cells show the power an octave lower. A power law has at least doubled there, and
  // a tone near the highest frequency, which would pass for noise, is gone.
  const double samples = std::exp2(dimensions_of(values.extent));
  const Values exposures =
      exposure.data != nullptr ? exposure_of_cells(exposure, threads) : Values();
  const PooledVariances lower =
      pooled_variances(block_means(values, kCell, threads), exposures, least / samples, threads);
  const double rise = samples * mean_of(lower.variances) / mean_of(pooled.variances);
  double share = std::max({pooled.noise_share, std::min(2 - rise, 1.0), 0.0});
  if (share > kHarmlessShare && share < 1) share = 1;
  share *= std::pow(std::min(share / kSureShare, 1.0), 2);
  share = rise < kToneRise ? rise : std::max(share, kLeastNoiseShare);
  for_each_sample([&](double& variance) { variance = std::max(share * variance, least); },
                  pooled.variances);
  return std::move(pooled.variances);
}

}  // namespace thb::fitting::noisy_grid
