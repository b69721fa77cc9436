#include "fit/scattered/noisy/layout.hpp"

#include <cmath>
#include <numbers>
#include <numeric>

namespace thb::fitting::noisy {
namespace {

// A mesh has at most this many matrix entries, and is never finer than these points in an element.
// The finest mesh that is of any use is afforded only to small sets.
constexpr double kMostEntries = 40e6;
constexpr double kEasyEntries = 5e6;
constexpr double kFewestInElement = 0.3;
constexpr double kUsualInElement = 1.2;

constexpr double kMostLogAspect = 7;  // Base 2: the longest side over the shortest.
// Sides that differ by less are taken to be in one unit, without a trial.
constexpr double kPlainLogAspect = 1.5;
constexpr std::size_t kTrialPoints = 2000;
// The share of Errors::fit by which other scales must beat the given units.
constexpr double kRescalingGain = 0.1;

// The base-2 logarithms of a domain's sides.
using Sides = std::vector<double>;

double log_aspect(const Sides& sides) {
  return std::ranges::max(sides) - std::ranges::min(sides);
}

// With a volume of 1, and an aspect that a start mesh can have.
Sides normalised(Sides sides) {
  const double least = std::ranges::max(sides) - kMostLogAspect;
  for (double& side : sides) side = std::max(side, least);
  const double mean = std::accumulate(sides.begin(), sides.end(), 0.0) / double(sides.size());
  for (double& side : sides) side -= mean;
  return sides;
}

// The elements are about square, and some level has about as many as the limits allow.
Layout layout_for(const Sides& sides, std::size_t points, std::span<const Interval> domain,
                  std::span<const int> degrees) {
  constexpr int kTrials = 8;
  const auto dimensions = static_cast<double>(sides.size());
  double stencil = 0.5;
  for (const int degree : degrees) stencil *= 2 * degree + 1;
  const double entries = double(points) * stencil;
  const double in_element = std::max(
      std::clamp(entries / kEasyEntries, kFewestInElement, kUsualInElement * dimensions / 2),
      1.6 * entries / kMostEntries);
  const double log_finest = std::log2(double(points) / in_element) / dimensions;

  // The shortest side gets 1 to 4 elements, whichever way misses that level least.
  std::vector<spline::Axis> axes(sides.size());
  double least_miss = HUGE_VAL;
  for (int trial = 0; trial < 2 * kTrials; ++trial) {
    std::vector<spline::Axis> tried;
    double log_elements = 0;
    for (std::size_t a = 0; a < sides.size(); ++a) {
      const double elements =
          std::round(std::exp2(sides[a] - std::ranges::min(sides) + double(trial) / kTrials));
      tried.emplace_back(degrees[a], domain[a].lo, domain[a].hi, std::int64_t(elements));
      log_elements += std::log2(elements) / dimensions;
    }
    const double miss = std::abs(std::remainder(log_finest - log_elements, 1)) + 0.005 * trial;
    if (miss < least_miss && (trial == 0 || log_elements * dimensions < kMostLogAspect)) {
      least_miss = miss;
      axes = std::move(tried);
    }
  }
  Layout layout{spline::Mesh(axes), {}, {in_element, std::size_t(kMostEntries / stencil)}};
  for (std::size_t a = 0; a < sides.size(); ++a) {
    layout.smoothing.log_widths[a] = sides[a] - std::log2(double(axes[a].elements(0)));
  }
  return layout;
}

}  // namespace

Layout choose_layout(std::span<const Reading> readings, std::size_t points,
                     std::span<const Interval> domain, std::span<const int> degrees, int threads) {
  Sides given;
  for (const Interval& side : domain) given.push_back(std::log2(side.hi - side.lo));
  given = normalised(given);
  if (log_aspect(given) < kPlainLogAspect) return layout_for(given, points, domain, degrees);

  // Steps of the golden ratio fall in with no period that the rows may have.
  std::vector<Reading> some;
  for (std::size_t i = 0; i < readings.size(); ++i) {
    const double turn = std::fmod(double(i) * std::numbers::phi, 1);
    if (turn * double(readings.size()) < kTrialPoints) some.push_back(readings[i]);
  }
  const auto trial = [&](Sides& sides) {
    Layout layout = layout_for(sides, some.size() / 4 + 1, domain, degrees);
    const Observations observations(layout.mesh, some);
    layout.limits.levels = observations.max_levels();
    const MeshFit fit =
        fit_adaptively(observations, layout.mesh, layout.smoothing, layout.limits, threads, {});
    for (std::size_t a = 0; a < sides.size(); ++a) {
      sides[a] += fit.smoothing.log_widths[a] - layout.smoothing.log_widths[a];
    }
    return fit.errors();
  };
  Sides cube(given.size());
  const Errors as_given = trial(given);
  const Errors as_cube = trial(cube);
  const bool rescale = as_cube.unseen < as_given.unseen - kRescalingGain * as_given.fit();
  return layout_for(normalised(rescale ? cube : given), points, domain, degrees);
}

}  // namespace thb::fitting::noisy
