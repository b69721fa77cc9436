#include "encode/training.hpp"

#include <cmath>
#include <numeric>

#include "format/correct/least_squares.hpp"

namespace thb::codec {
namespace {

// Rows are scaled so that a usual miss is about 1.
constexpr double kRidge = 0.05;
constexpr std::size_t kBatch = 32;

using Moments = std::vector<double>;

std::vector<double> solved(std::initializer_list<WeightedMoments> parts, std::size_t features) {
  std::vector<double> weights(width_for(features));
  solve_moments(parts, features, kRidge, weights.data());
  for (double& weight : weights) weight = std::abs(weight) < 64 ? weight : 0;
  return weights;
}

/// The sum of the squared misses of `weights` under `moments`.
double misfit(const Moments& moments, std::vector<double> weights, std::size_t features) {
  const std::size_t width = width_for(features);
  weights[features] = -1;
  double sum = 0;
  for (std::size_t i = 0; i <= features; ++i) {
    double row = weights[i] * moments[i * width + i] / 2;
    for (std::size_t j = i + 1; j <= features; ++j) row += weights[j] * moments[i * width + j];
    sum += 2 * weights[i] * row;
  }
  return sum;
}

/// The precision at which rounding the weights adds `share` to the squared misses of `rows` rows.
int precision_for(const Moments& moments, std::size_t features, std::size_t rows, double share) {
  const std::size_t width = width_for(features);
  double trace = 0;
  for (std::size_t i = 0; i < features; ++i) trace += moments[i * width + i];
  const double needed = trace / (12 * share * static_cast<double>(std::max<std::size_t>(rows, 1)));
  return needed < 0x1p78 ? std::max(4, static_cast<int>(std::log2(needed + 1) / 2) + 1)
                         : Predictor::kMostPrecision;
}

/// A further bit of every weight is worth what it saves on the samples that they serve.
double rounding_share(std::size_t weights, std::size_t samples) {
  return std::min(2.0 * static_cast<double>(weights) / static_cast<double>(samples), 0.02);
}

void append_weights(Predictor& predictor, std::span<const double> weights) {
  for (std::size_t i = 0; i < predictor.features(); ++i)
    predictor.weights.push_back(std::llround(std::ldexp(weights[i], predictor.precision)));
}

template <class Real>
std::vector<double> draw_rows(const Predictor& predictor, const PredictedBlock<Real>& run,
                              Range served, std::size_t count) {
  constexpr std::size_t kBorder = 4;
  const Extent extent = run.channels[0].extent;
  const std::size_t width = width_for(predictor.features());
  std::vector<double> rows;
  if (extent[0] <= 2 * kBorder || extent[1] <= 3) return rows;
  // Less than the whole step, as the real noise partly follows the data.
  const double size = run.steps.size;
  const double noise =
      0.7 * (run.steps.kind == Steps::Kind::whole ? std::sqrt(size * size - 1) : size);
  Dice dice;
  std::array<double, 64 + kMaxWidth> noises;
  for (double& value : noises) value = noise * dice.centred();
  rows.resize(count * width);
  double* row = rows.data();
  for (std::size_t i = 0; i < count; ++i) {
    const std::size_t x = kBorder + dice.below(extent[0] - 2 * kBorder);
    const std::size_t y = 2 + dice.below(extent[1] - 3);
    const std::size_t plane = served.begin + dice.below(length(served));
    const double wanted = run.channels[plane].row(y, 0)[x];
    double sum = wanted;
    std::array<double, kMaxWidth> values;
    for (std::size_t k = 0; k < predictor.taps.size(); ++k) {
      const Tap tap = predictor.taps[k];
      const Grid<Real>& source = (tap.spline ? run.splines : run.channels)[plane - tap.back];
      sum += values[k] =
          source.row(y + tap.y, 0)[x + tap.x] + (tap.spline ? 0 : noises[i % 64 + k]);
    }
    if (std::isnan(sum)) continue;
    predictor.to_features(values.data(), wanted, 1, row);
    row += width;
  }
  rows.resize(row - rows.data());
  return rows;
}

double dot(const double* a, const double* b, std::size_t width) {
  std::array<double, 4> sums = {};
  for (std::size_t i = 0; i < width; i += 4) {
    for (std::size_t l = 0; l < 4; ++l) sums[l] += a[i + l] * b[i + l];
  }
  return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

/// The moments of the rows, weighted down where `weights` miss: a large miss costs only its
/// logarithm in bits.
Moments reweighted(std::span<const double> rows, std::span<const double> weights,
                   std::size_t features, double least_miss) {
  const std::size_t width = width_for(features);
  const std::size_t count = rows.size() / width;
  std::vector<double> misses(count);
  double logs = 0;
  for (std::size_t r = 0; r < count; ++r) {
    const double* row = &rows[r * width];
    misses[r] = std::abs(row[features] - dot(row, weights.data(), width)) + least_miss;
    logs += rough_log2(static_cast<float>(misses[r]));
  }
  const double usual = std::exp2(logs / static_cast<double>(count));
  Moments moments(width * width);
  std::array<double, kBatch * kMaxWidth> scaled;
  for (std::size_t first = 0; first < count; first += kBatch) {
    const std::size_t batch = std::min(kBatch, count - first);
    for (std::size_t r = 0; r < batch; ++r) {
      const double weight = 1 / std::sqrt(usual * (misses[first + r] + 0.5 * usual));
      for (std::size_t i = 0; i < width; ++i)
        scaled[r * width + i] = weight * rows[(first + r) * width + i];
    }
    add_moments(moments.data(), width, 1, scaled.data(), batch);
  }
  return moments;
}

}  // namespace

template <class Real>
void guess_weights(Predictor& predictor, const PredictedBlock<Real>& run, Range served) {
  constexpr std::size_t kRowsPerTap = 16;
  constexpr std::size_t kSamplesPerRow = 256;
  const std::size_t features = predictor.features();
  const std::size_t width = width_for(features);
  const std::size_t samples = volume(run.channels[0].extent) * length(served);
  const auto rows = draw_rows(
      predictor, run, served,
      std::max(kRowsPerTap * features, run.settings.classes ? 0 : samples / kSamplesPerRow));
  // Three quarters of west and of north, less half of north-west.
  std::vector<double> weights = {0.75, -0.5};
  weights.resize(width);
  predictor.precision = 2;
  if (rows.size() >= 4 * features * width) {
    Moments moments;
    // A rehearsal will improve on them anyway.
    for (int passes = run.settings.classes ? 1 : 2; passes > 0; --passes) {
      moments = reweighted(rows, weights, features, std::max(0.3 * run.steps.size, 0x1p-60));
      weights = solved({{moments.data(), 1}}, features);
    }
    // A very smooth block is predicted far better than the rows were scaled for.
    const double left = std::clamp(
        misfit(moments, weights, features) * width / static_cast<double>(rows.size()), 1e-12, 1.0);
    predictor.precision = precision_for(moments, features, rows.size() / width,
                                        left * rounding_share(features, samples));
  }
  predictor.weights.clear();
  append_weights(predictor, weights);
}

template void guess_weights(Predictor&, const PredictedBlock<float>&, Range);
template void guess_weights(Predictor&, const PredictedBlock<double>&, Range);

Rehearsal Rehearsal::of(std::size_t samples, bool whole) {
  constexpr double kLeastShare = 0.1, kLeastSamples = 8000;
  const auto all = static_cast<double>(samples);
  const double observations = std::clamp(all / (whole ? 16 : 64), 2000.0, 8192.0);
  const double share = std::max(kLeastShare, kLeastSamples / all);
  if (whole || share >= 0.5) return {1, static_cast<std::size_t>(all / observations) + 1};
  const double observed = share * all * (kBand - kWarmUp) / kBand;
  return {share, static_cast<std::size_t>(observed / observations) + 1};
}

std::ptrdiff_t Rehearsal::bands(std::ptrdiff_t diagonals) const {
  const std::ptrdiff_t count =
      std::max(2L, std::lround(share * static_cast<double>(diagonals) / kBand));
  return 2 * count * kBand > diagonals ? 0 : count;
}

Trainer::Trainer(const Predictor& predictor)
    : predictor_(predictor), width_(width_for(predictor.features())) {
  constexpr std::size_t kUsualCount = 9000;
  observations_.reserve(kUsualCount);
  rows_.reserve(kUsualCount * width_);
}

void Trainer::add(const Observation& observation, std::span<const double> taps, double wanted,
                  double scale) {
  observations_.push_back(observation);
  hits_ += observation.miss == 0 ? 1 : 0;
  rows_.resize(rows_.size() + width_);
  predictor_.to_features(taps.data(), wanted, 1 / scale, &rows_[rows_.size() - width_]);
}

/// Climbs the likelihood of a geometric distribution whose mean is the weighted sum of the clues.
std::array<std::uint8_t, kClues> Trainer::fit_clues() const {
  constexpr int kRounds = 6;
  constexpr std::size_t kMostUsed = 512;
  constexpr float kFirstSlopeWeight = 0.003;
  // Observations side by side, which compilers turn into SIMD.
  using Lanes = std::array<float, 4>;
  struct Group {
    std::array<Lanes, kClues> clues = {};
    Lanes miss = {};
  };
  constexpr std::size_t kWidth = std::tuple_size_v<Lanes>;
  // Anything less has no effect, and its products would be slow denormals.
  const auto flushed = [](float value) { return value > 0x1p-20F ? value : 0; };
  std::vector<Group> groups(observations_.size() / kWidth);
  for (std::size_t i = 0; i < groups.size() * kWidth; ++i) {
    Group& group = groups[i / kWidth];
    for (std::size_t k = 0; k < kClues; ++k)
      group.clues[k][i % kWidth] = flushed(observations_[i].clues[k]);
    group.miss[i % kWidth] = flushed(observations_[i].miss);
  }
  const std::size_t skip = observations_.size() / kMostUsed + 1;
  std::array<float, kClues> weights;
  std::ranges::transform(predictor_.clue_weights, weights.begin(), size_for);
  weights[kSlopes] = kFirstSlopeWeight;
  for (int round = 0; round < kRounds; ++round) {
    std::array<Lanes, kClues> ups = {}, downs = {};
    for (std::size_t i = round % skip; i < groups.size(); i += skip) {
      const Group& seen = groups[i];
      Lanes mean = {}, weight, surprise;
      for (std::size_t k = 0; k < kClues; ++k) {
        for (std::size_t l = 0; l < kWidth; ++l) mean[l] += weights[k] * seen.clues[k][l];
      }
      for (std::size_t l = 0; l < kWidth; ++l) {
        const float expected = mean[l] + 0x1p-30F, floor = seen.clues[kConstant][l];
        const float most = 4 * expected + floor;
        weight[l] = 1 / (expected + floor);
        surprise[l] = weight[l] * (seen.miss[l] < most ? seen.miss[l] : most) / expected;
      }
      for (std::size_t k = 0; k < kClues; ++k) {
        for (std::size_t l = 0; l < kWidth; ++l) {
          ups[k][l] += surprise[l] * seen.clues[k][l];
          downs[k][l] += weight[l] * seen.clues[k][l];
        }
      }
    }
    const auto sum = [](const Lanes& lanes) {
      return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]);
    };
    std::array<float, kClues> up, down;
    std::ranges::transform(ups, up.begin(), sum);
    std::ranges::transform(downs, down.begin(), sum);
    // All weights rising together overshoot, so only their differences are hurried.
    const float common = (ordered_dot(weights, up) + 1) / (ordered_dot(weights, down) + 1);
    for (std::size_t k = 0; k < kClues; ++k) {
      if (!(down[k] > 0)) continue;
      const float own = std::clamp(up[k] / down[k] / common, 0.8F, 1.25F);
      weights[k] *= common * (round + 3 < kRounds ? own * own * own * own : own);
    }
  }
  std::array<std::uint8_t, kClues> codes;
  std::ranges::transform(weights, codes.begin(), code_for);
  return codes;
}

std::array<std::uint8_t, 3> Trainer::choose_limits() const {
  constexpr std::array<double, 3> kShares = {0.2, 0.4, 0.72};
  std::array<std::size_t, 256> counts = {};
  for (const Observation& seen : observations_) ++counts[code_for(seen.trend)];
  std::partial_sum(counts.begin(), counts.end(), counts.begin());
  std::array<std::uint8_t, 3> limits;
  for (std::size_t i = 0; i < limits.size(); ++i) {
    const auto below = static_cast<std::size_t>(kShares[i] * static_cast<double>(counts.back()));
    limits[i] = std::ranges::upper_bound(counts, below) - counts.begin();
  }
  return limits;
}

Predictor Trainer::trained(std::size_t samples, std::size_t most_classes) const {
  const std::size_t features = predictor_.features();
  const std::size_t count = observations_.size();
  if (count < 16 * features) return predictor_;
  Predictor result = predictor_;
  result.clue_weights = fit_clues();
  result.class_limits = choose_limits();

  std::array<float, 3> limits;
  std::ranges::transform(result.class_limits, limits.begin(), size_for);
  std::vector<Moments> moments(most_classes, Moments(width_ * width_));
  std::vector<double> batches(most_classes * kBatch * width_);
  std::vector<std::size_t> members(most_classes);
  for (std::size_t i = 0; i < count; ++i) {
    const Observation& seen = observations_[i];
    const std::size_t number = most_classes == 1 ? 0
                               : seen.trend < limits[1]
                                   ? (seen.trend < limits[0] ? 0 : 1)
                                   : (seen.trend < limits[2] ? 2 : 5) + seen.direction;
    double* batch = &batches[number * kBatch * width_];
    std::copy_n(&rows_[i * width_], width_, batch + members[number] % kBatch * width_);
    if (++members[number] % kBatch == 0)
      add_moments(moments[number].data(), width_, 1, batch, kBatch);
  }
  Moments pooled(width_ * width_);
  for (std::size_t c = 0; c < most_classes; ++c) {
    add_moments(moments[c].data(), width_, 1, &batches[c * kBatch * width_], members[c] % kBatch);
    std::ranges::transform(pooled, moments[c], pooled.begin(), std::plus());
  }

  // Each class leans on the others as much as on this many observations of its own, for each tap.
  constexpr double kBorrowed = 4;
  const double borrowed = kBorrowed * static_cast<double>(features) / static_cast<double>(count);
  const auto common = solved({{pooled.data(), 1}}, features);
  std::vector<std::vector<double>> own;
  double saved_bits = 0;
  for (std::size_t c = 0; c < most_classes; ++c) {
    own.push_back(solved({{moments[c].data(), 1}, {pooled.data(), borrowed}}, features));
    const double gain = std::log2((misfit(moments[c], common, features) + 1) /
                                  (misfit(moments[c], own[c], features) + 1));
    saved_bits += (gain * static_cast<double>(members[c]) - static_cast<double>(features)) / 2;
  }
  constexpr double kBitsPerWeight = 10;
  if (!(saved_bits * static_cast<double>(samples) / static_cast<double>(count) >
        kBitsPerWeight * static_cast<double>(features * (most_classes - 1)))) {
    own = {common};
  }
  const double left =
      std::clamp(misfit(pooled, common, features) / static_cast<double>(count), 1e-12, 1.0);
  result.precision =
      precision_for(pooled, features, count, left * rounding_share(features * own.size(), samples));
  result.weights.clear();
  for (const auto& weights : own) append_weights(result, weights);
  return result;
}

}  // namespace thb::codec
