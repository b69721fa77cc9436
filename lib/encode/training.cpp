#include "encode/training.hpp"

#include <cmath>
#include <numeric>

#include "format/correct/least_squares.hpp"

namespace thb::codec {
namespace {

// Rows are scaled so that a usual residual is about 1.
constexpr double kRidge = 0.05;
constexpr std::size_t kBatch = 32;
constexpr double kDropped = 0x1p200;  // As a feature's sum of squares, it makes its weight 0.

using Moments = std::vector<double>;

std::vector<double> solved(std::initializer_list<WeightedMoments> parts, std::size_t features) {
  std::vector<double> weights(width_for(features));
  solve_moments(parts, features, kRidge, weights.data());
  for (double& weight : weights) weight = std::abs(weight) < 64 ? weight : 0;
  return weights;
}

/// The sum of the squared residuals of `weights` under `moments`.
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

/// Weights on a spline that says little only add noise, so then its features are weighed down.
void drop_idle_spline(const Predictor& predictor, std::span<Moments> parts, Moments& pooled) {
  const std::size_t features = predictor.features(), width = width_for(features);
  const auto without = [&](Moments moments) {
    for (std::size_t i = 0; i < features; ++i) {
      if (predictor.taps[i + 1].spline) moments[i * width + i] = kDropped;
    }
    return moments;
  };
  if (!predictor.taps.back().spline) return;
  const auto left = [&](const Moments& moments) {
    return misfit(pooled, solved({{moments.data(), 1}}, features), features);
  };
  if (left(pooled) < 0.98 * left(without(pooled))) return;
  for (Moments& part : parts) part = without(part);
  pooled = without(pooled);
}

/// The precision at which rounding the weights adds `share` to the squared residuals of `rows`
/// rows.
int precision_for(const Moments& moments, std::size_t features, std::size_t rows, double share) {
  const std::size_t width = width_for(features);
  double trace = 0;
  for (std::size_t i = 0; i < features; ++i)
    trace += moments[i * width + i] < kDropped ? moments[i * width + i] : 0;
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
  constexpr std::size_t kBorder = 4, kTriesPerRow = 8;
  const Extent extent = run.channels[0].extent;
  const std::size_t width = width_for(predictor.features());
  std::vector<double> rows;
  if (extent[0] <= 2 * kBorder || extent[1] <= 3) return rows;
  // Less than the whole step, as the real noise partly follows the data, and the plane before.
  const double size = run.steps.size;
  const double noise = (predictor.layered() ? 0.4 : 0.7) *
                       (run.steps.kind == Steps::Kind::whole ? std::sqrt(size * size - 1) : size);
  Dice dice;
  std::array<double, 64 + kMaxWidth> noises;
  for (double& value : noises) value = noise * dice.centred();
  rows.resize(count * width);
  double* row = rows.data();
  // Holes and carried samples give no row.
  for (std::size_t i = 0; i < kTriesPerRow * count && row < rows.data() + rows.size(); ++i) {
    const std::size_t x = kBorder + dice.below(extent[0] - 2 * kBorder);
    const std::size_t y = 2 + dice.below(extent[1] - 3);
    const std::size_t plane = served.begin + dice.below(length(served));
    const double wanted = run.channels[plane].row(y, 0)[x];
    if (run.stamped && is_carried(run.splines[plane].row(y, 0)[x])) continue;
    std::array<double, kMaxWidth> values;
    const Real* place = nullptr;
    std::ptrdiff_t pitch = 0;
    int holes = std::isnan(wanted) ? 1 : 0;
    for (std::size_t k = 0; k < predictor.taps.size(); ++k) {
      const Tap& tap = predictor.taps[k];
      if (k == 0 || !tap.same_plane(predictor.taps[k - 1])) {
        const Grid<Real>& source = (tap.spline ? run.splines : run.channels)[plane - tap.back];
        place = source.row(y, 0) + x;
        pitch = static_cast<std::ptrdiff_t>(source.stride[1]);
      }
      values[k] = place[tap.y * pitch + tap.x] + (tap.spline ? 0 : noises[i % 64 + k]);
      holes |= std::isnan(values[k]) ? 1 : 0;
    }
    if (holes != 0) continue;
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

/// The moments of the rows, weighted down where `weights` leave a large residual, which costs only
/// its logarithm in bits.
Moments reweighted(std::span<const double> rows, std::span<const double> weights,
                   std::size_t features, double least_residual) {
  const std::size_t width = width_for(features);
  const std::size_t count = rows.size() / width;
  std::vector<double> residuals(count);
  double logs = 0;
  for (std::size_t r = 0; r < count; ++r) {
    const double* row = &rows[r * width];
    residuals[r] = std::abs(row[features] - dot(row, weights.data(), width)) + least_residual;
    logs += rough_log2(static_cast<float>(residuals[r]));
  }
  const double usual = std::exp2(logs / static_cast<double>(count));
  Moments moments(width * width);
  std::array<double, kBatch * kMaxWidth> scaled;
  for (std::size_t first = 0; first < count; first += kBatch) {
    const std::size_t batch = std::min(kBatch, count - first);
    for (std::size_t r = 0; r < batch; ++r) {
      const double weight = 1 / std::sqrt(usual * (residuals[first + r] + 0.5 * usual));
      for (std::size_t i = 0; i < width; ++i)
        scaled[r * width + i] = weight * rows[(first + r) * width + i];
    }
    add_moments(moments.data(), width, 1, scaled.data(), batch);
  }
  return moments;
}

/// About the bits for each of the rows that a predictor of one class leaves.
double bits_left(const Predictor& predictor, std::span<const double> rows, const Steps& steps) {
  const std::size_t features = predictor.features(), width = width_for(features);
  std::array<double, kMaxWidth> weights = {};
  for (std::size_t i = 0; i < features; ++i)
    weights[i] = std::ldexp(static_cast<double>(predictor.weights[i]), -predictor.precision);
  const double inverse = 1 / std::max(0.3 * steps.size, 0x1p-60);
  double bits = 0;
  for (const double* row = rows.data(); row < rows.data() + rows.size(); row += width) {
    const double missed = inverse * std::abs(row[features] - dot(row, weights.data(), width));
    bits += rough_log2(static_cast<float>(1 + std::min(missed, 0x1p100)));
  }
  return bits * static_cast<double>(width) / static_cast<double>(std::max(rows.size(), width));
}

}  // namespace

template <class Real>
std::map<std::size_t, Predictor> guess_exceptions(const Predictor& shared,
                                                  const PredictedBlock<Real>& run, Range served,
                                                  double share) {
  constexpr std::size_t kFirstRows = 16, kRows = 96;
  constexpr int kMostMisses = 2;
  // The shared weights are still rough, and will gain about this much.
  constexpr double kLaterBits = 0.3, kLaterShare = 0.1;
  constexpr double kBitsPerWeight = 14;
  std::vector<std::pair<double, std::size_t>> ranked;
  for (std::size_t i = served.begin; i < served.end; ++i)
    ranked.emplace_back(
        bits_left(shared, draw_rows(shared, run, {i, i + 1}, kFirstRows), run.steps), i);
  std::ranges::sort(ranked, std::greater());
  const double cost = kBitsPerWeight * static_cast<double>(shared.features()) /
                      (1 + share * static_cast<double>(volume(run.channels[0].extent)));
  std::map<std::size_t, Predictor> own;
  int misses = 0;
  for (const auto& [bits, i] : ranked) {
    // Each success earns another try.
    if (misses >= kMostMisses + std::ssize(own) || bits < 2 * cost) break;
    Predictor tried = shared;
    guess_weights(tried, run, {i, i + 1}, false);
    const auto rows = draw_rows(shared, run, {i, i + 1}, kRows);
    const double before = bits_left(shared, rows, run.steps);
    if (before - bits_left(tried, rows, run.steps) >
        cost + std::min(kLaterBits, kLaterShare * before)) {
      own.emplace(i, std::move(tried));
    } else {
      ++misses;
    }
  }
  return own;
}

template <class Real>
void guess_weights(Predictor& predictor, const PredictedBlock<Real>& run, Range served,
                   bool rough) {
  constexpr std::size_t kRowsPerTap = 16;
  constexpr std::size_t kSamplesPerRow = 256;
  const std::size_t features = predictor.features();
  const std::size_t width = width_for(features);
  const std::size_t samples = volume(run.channels[0].extent) * length(served);
  const auto rows =
      draw_rows(predictor, run, served,
                std::max(kRowsPerTap * features, rough ? 0 : samples / kSamplesPerRow));
  // Three quarters of west and of north, less half of north-west.
  std::vector<double> weights = {0.75, -0.5};
  weights.resize(width);
  predictor.precision = 2;
  if (rows.size() >= 4 * features * width) {
    Moments moments;
    // A trial will improve on them anyway.
    for (int passes = rough ? 1 : 2; passes > 0; --passes) {
      moments = reweighted(rows, weights, features, std::max(0.3 * run.steps.size, 0x1p-60));
      if (passes == 1) drop_idle_spline(predictor, {}, moments);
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

template std::map<std::size_t, Predictor> guess_exceptions(const Predictor&,
                                                           const PredictedBlock<float>&, Range,
                                                           double);
template std::map<std::size_t, Predictor> guess_exceptions(const Predictor&,
                                                           const PredictedBlock<double>&, Range,
                                                           double);
template void guess_weights(Predictor&, const PredictedBlock<float>&, Range, bool);
template void guess_weights(Predictor&, const PredictedBlock<double>&, Range, bool);

Trainer::Trainer(const Predictor& predictor)
    : predictor_(predictor), width_(width_for(predictor.features())) {
  constexpr std::size_t kUsualCount = 9000;
  observations_.reserve(kUsualCount);
  rows_.reserve(kUsualCount * width_);
}

void Trainer::add(const TriedSample& sample, const Steps& steps) {
  const bool floats = steps.kind == Steps::Kind::floats;
  const double unit = floats ? 1 : steps.size;
  const double expected = sample.expected + (floats ? 0x1p-100 : 0.3), inverse = 1 / expected;
  Observation& seen = observations_.emplace_back(
      Observation{.residual = static_cast<float>(std::min(sample.residual * inverse, 0x1p20)),
                  .trend = static_cast<float>(sample.trend),
                  .direction = sample.direction});
  for (std::size_t k = 0; k < kIndicators; ++k) seen.indicators[k] = sample.indicators[k] * inverse;
  seen.indicators[kSlopes] /= unit;
  if (floats) seen.indicators[kConstant] = 0;
  hits_ += seen.residual == 0 ? 1 : 0;
  // Large residuals count for less, as they cost only their logarithm in bits.
  const double missed = std::abs(sample.wanted - sample.prediction) / unit;
  const double scale = unit * std::sqrt(expected * (0.7 * expected + 0.3 * missed));
  rows_.resize(rows_.size() + width_);
  predictor_.to_features(sample.taps.data(), sample.wanted, 1 / scale,
                         &rows_[rows_.size() - width_]);
}

/// Climbs the likelihood of a geometric distribution whose mean is the weighted sum of the
/// indicators.
std::array<std::uint8_t, kIndicators> Trainer::fit_indicators() const {
  constexpr int kRounds = 6;
  constexpr std::size_t kMostUsed = 512;
  constexpr float kFirstSlopeWeight = 0.003;
  // Observations side by side, which compilers turn into SIMD.
  using Lanes = std::array<float, 4>;
  struct Group {
    std::array<Lanes, kIndicators> indicators = {};
    Lanes residual = {};
  };
  constexpr std::size_t kWidth = std::tuple_size_v<Lanes>;
  // Anything less has no effect, and its products would be slow denormals.
  const auto flushed = [](float value) { return value > 0x1p-20F ? value : 0; };
  std::vector<Group> groups(observations_.size() / kWidth);
  for (std::size_t i = 0; i < groups.size() * kWidth; ++i) {
    Group& group = groups[i / kWidth];
    for (std::size_t k = 0; k < kIndicators; ++k)
      group.indicators[k][i % kWidth] = flushed(observations_[i].indicators[k]);
    group.residual[i % kWidth] = flushed(observations_[i].residual);
  }
  const std::size_t skip = observations_.size() / kMostUsed + 1;
  std::array<float, kIndicators> weights;
  std::ranges::transform(predictor_.indicator_weights, weights.begin(), size_for);
  weights[kSlopes] = kFirstSlopeWeight;
  for (int round = 0; round < kRounds; ++round) {
    std::array<Lanes, kIndicators> ups = {}, downs = {};
    for (std::size_t i = round % skip; i < groups.size(); i += skip) {
      const Group& seen = groups[i];
      Lanes mean = {}, weight, surprise;
      for (std::size_t k = 0; k < kIndicators; ++k) {
        for (std::size_t l = 0; l < kWidth; ++l) mean[l] += weights[k] * seen.indicators[k][l];
      }
      for (std::size_t l = 0; l < kWidth; ++l) {
        const float expected = mean[l] + 0x1p-30F, floor = seen.indicators[kConstant][l];
        const float most = 4 * expected + floor;
        weight[l] = 1 / (expected + floor);
        surprise[l] = weight[l] * (seen.residual[l] < most ? seen.residual[l] : most) / expected;
      }
      for (std::size_t k = 0; k < kIndicators; ++k) {
        for (std::size_t l = 0; l < kWidth; ++l) {
          ups[k][l] += surprise[l] * seen.indicators[k][l];
          downs[k][l] += weight[l] * seen.indicators[k][l];
        }
      }
    }
    const auto sum = [](const Lanes& lanes) {
      return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]);
    };
    std::array<float, kIndicators> up, down;
    std::ranges::transform(ups, up.begin(), sum);
    std::ranges::transform(downs, down.begin(), sum);
    // All weights rising together overshoot, so only their differences are hurried.
    const float common = (ordered_dot(weights, up) + 1) / (ordered_dot(weights, down) + 1);
    for (std::size_t k = 0; k < kIndicators; ++k) {
      if (!(down[k] > 0)) continue;
      const float own = std::clamp(up[k] / down[k] / common, 0.8F, 1.25F);
      weights[k] *= common * (round + 3 < kRounds ? own * own * own * own : own);
    }
  }
  std::array<std::uint8_t, kIndicators> codes;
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
  result.indicator_weights = fit_indicators();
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
  drop_idle_spline(predictor_, moments, pooled);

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
