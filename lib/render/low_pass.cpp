#include "render/low_pass.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include <thb/parallel.hpp>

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
  const std::int64_t first = std::max<std::int64_t>(from, 0);
  std::vector<double> weights(std::min(to, last) - first + 1);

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
  const std::size_t lines = values.size() / inner / samples_ * taps_.size();
  std::vector<double> result(lines * inner);
  parallel_for(lines, threads, [&](std::size_t line) {
    const Taps& taps = taps_[line % taps_.size()];
    const double* from = &values[line / taps_.size() * samples_ * inner];
    double* to = &result[line * inner];
    for (std::size_t k = 0; k < taps.weights.size(); ++k) {
      for (std::size_t i = 0; i < inner; ++i)
        to[i] += taps.weights[k] * from[(taps.first + k) * inner + i];
    }
    for (std::size_t i = 0; i < inner; ++i) {
      if (!std::isfinite(to[i])) to[i] = mean_near(taps.position, from + i, inner);
    }
  });
  return result;
}

}  // namespace thb::render
