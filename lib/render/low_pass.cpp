#include "render/low_pass.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include <thb/parallel.hpp>
#include <thb/samples.hpp>

namespace thb::render {
namespace {

double sinc(double x) {
  return x == 0 ? 1 : std::sin(std::numbers::pi * x) / (std::numbers::pi * x);
}

}  // namespace

LowPass::LowPass(std::size_t samples, std::span<const double> positions, double step)
    : samples_(samples), step_(step) {
  for (const double position : positions) taps_.push_back(taps_at(position));
}

LowPass::Taps LowPass::taps_at(double position) const {
  const auto last = static_cast<std::int64_t>(samples_) - 1;
  const auto from = static_cast<std::int64_t>(std::ceil(position - kReach * step_));
  const auto to = static_cast<std::int64_t>(std::floor(position + kReach * step_));
  // By rounding, what is mirrored may reach one sample further than the rest.
  const std::int64_t first = std::max<std::int64_t>(std::min(from, 2 * last - to), 0);
  std::vector<double> weights(std::min(std::max(to, -from), last) - first + 1);

  // Mirroring at the ends keeps fine detail filtered there too.
  double sum = 0;
  for (std::int64_t i = from; i <= to; ++i) {
    const double distance = (i - position) / step_,
                 weight = sinc(distance) * sinc(distance / kReach);
    const std::int64_t folded = std::abs(i) % (2 * last);
    weights[std::min(folded, 2 * last - folded) - first] += weight;
    sum += weight;
  }

  // It also moves the centre of the weights. One period of a sine moves it back, and is too smooth
  // to let detail through.
  const auto wave = [&](std::size_t k) {
    return std::sin(2 * std::numbers::pi * (k + 0.5) / weights.size());
  };
  double centre = 0, wave_centre = 0;
  for (std::size_t k = 0; k < weights.size(); ++k) {
    centre += (weights[k] /= sum) * (first + k - position);
    wave_centre += wave(k) * k;
  }
  for (std::size_t k = 0; k < weights.size(); ++k) weights[k] -= wave(k) * centre / wave_centre;
  return {position, static_cast<std::size_t>(first), std::move(weights)};
}

// Beside missing data the negative lobes are unsafe, so this is a tent over what is present.
double LowPass::mean_near(double position, const double* values, std::size_t stride) const {
  if (std::isnan(values[std::llround(position) * stride])) return NAN;
  double mean = 0, total = 0;
  for (auto i = static_cast<std::size_t>(std::max(position - step_, 0.0));
       i < samples_ && i < position + step_; ++i) {
    const double weight = 1 - std::abs(i - position) / step_, value = values[i * stride];
    if (weight <= 0 || std::isnan(value)) continue;
    total += weight;
    mean = std::lerp(mean, value, weight / total);
  }
  return mean;
}

std::vector<double> LowPass::apply(std::span<const double> values, std::size_t inner,
                                   int threads) const {
  std::vector<double> result = weighted_sums(taps_, values, samples_, inner, threads);
  for (std::size_t i = 0; i < result.size(); ++i) {
    if (std::isfinite(result[i])) continue;
    const std::size_t line = i / inner;
    result[i] = mean_near(taps_[line % taps_.size()].position,
                          &values[line / taps_.size() * samples_ * inner + i % inner], inner);
  }
  return result;
}

std::vector<double> weighted_sums(std::span<const LowPass::Taps> taps,
                                  std::span<const double> values, std::size_t samples,
                                  std::size_t inner, int threads) {
  const std::size_t lines = values.size() / inner / samples * taps.size();
  const std::size_t batch = 256 / inner + 1;
  std::vector<double> result(lines * inner);
  parallel_for(ceil_div(lines, batch), threads, [&](std::size_t task) {
    for (std::size_t line = task * batch; line < std::min(lines, (task + 1) * batch); ++line) {
      const LowPass::Taps& own = taps[line % taps.size()];
      const double* from = &values[(line / taps.size() * samples + own.first) * inner];
      double* to = &result[line * inner];
      if (inner == 1) {
        *to = std::transform_reduce(own.weights.begin(), own.weights.end(), from, 0.0);
        continue;
      }
      for (const double weight : own.weights) {
        for (std::size_t i = 0; i < inner; ++i) to[i] += weight * *from++;
      }
    }
  });
  return result;
}

}  // namespace thb::render
