#include "fit/noisy_grid/spikes.hpp"

#include "fit/noisy_grid/shrink.hpp"

namespace thb::fitting::noisy_grid {
namespace {

// In standard deviations of the noise: the step from a neighbour that is worth a look, the height
// of a spike, and how near to their median calm samples are.
constexpr double kSuspectStep = 4;
constexpr double kSpikeHeight = 5.5;
constexpr double kCalm = 3;
constexpr double kCalmShare = 0.03;  // So much of its height is calm beside a spike, too.
// By dimensions: the side of the box around a sample, and how many of it may not be calm.
constexpr std::array<std::size_t, 3> kBoxSides = {7, 3, 3};
constexpr std::array<std::size_t, 3> kMostUncalm = {2, 2, 3};
// Where a wider box is rougher than this many times the noise, the excess counts twice as noise.
constexpr double kRough = 1.45;
// The noise of so few samples may well be twice what they show.
constexpr double kFewSamples = 20;
constexpr std::array<std::size_t, 3> kWideSides = {41, 9, 5};

constexpr std::array<double, 5> kFourth = {1.0 / 6, -4.0 / 6, 1, -4.0 / 6, 1.0 / 6};
constexpr double kFourthVariance = 70.0 / 36;
// The share of the fourth differences around a spike that may remain without it, beyond noise.
constexpr double kSpikeRemainder = 0.03;

Box box_around(const Extent& at, std::size_t side, const Extent& extent) {
  Box box;
  for (int a = 0; a < 3; ++a) {
    const std::size_t size = std::min(side, extent[a]);
    const std::size_t first = std::min(at[a] - std::min(at[a], size / 2), extent[a] - size);
    box[a] = {first, first + size};
  }
  return box;
}

// The standard deviation of the white noise that would bend the rows around a sample as much.
double roughness_around(const Grid<double>& values, const Extent& at, std::vector<double>& near) {
  constexpr double kMedianBend = 1.65;  // Of the second differences of standard normal noise.
  Box box = box_around(at, kWideSides[dimensions_of(values.extent) - 1], values.extent);
  box[0].end = std::max(box[0].end, box[0].begin + 2) - 2;
  near.clear();
  for_each_index(box, [&](const Extent& first) {
    const double* row = &values[first];
    const double bend = std::abs(row[0] - 2 * row[1] + row[2]);
    if (!std::isnan(bend)) near.push_back(bend);
  });
  return near.empty() ? 0 : median_of(near) / kMedianBend;
}

// On level ground: the height over the median of the box around, if nearly all of that is calm.
double height_over_median(const Grid<double>& values, const Extent& at, double noise,
                          std::vector<double>& near) {
  const int dimensions = dimensions_of(values.extent);
  const Box box = box_around(at, kBoxSides[dimensions - 1], values.extent);
  near.clear();
  for_each_sample(
      [&](double value) {
        if (!std::isnan(value)) near.push_back(value);
      },
      values.part(box));
  const double median = median_of(near);
  if (std::abs(values[at] - median) < kSpikeHeight * noise) return 0;
  const double calm = std::max(kCalm * noise, kCalmShare * std::abs(values[at] - median));
  const auto uncalm = static_cast<std::size_t>(
      std::ranges::count_if(near, [&](double value) { return std::abs(value - median) > calm; }));
  return uncalm <= kMostUncalm[dimensions - 1] && 3 * uncalm <= near.size() ? values[at] - median
                                                                            : 0;
}

// The line along an axis through a sample, with `before` and `after` others on its sides.
struct Line {
  const double* middle;
  std::ptrdiff_t stride, before, after;

  // What the value at `at` has over the cubic through its neighbours, or NaN.
  double fourth(std::ptrdiff_t at) const {
    if (before + at < 2 || after - at < 2) return NAN;
    double sum = 0;
    for (std::ptrdiff_t k = -2; k <= 2; ++k) sum += kFourth[k + 2] * middle[(at + k) * stride];
    return sum;
  }

  bool is_smooth_without(double height, double noise) const {
    double with = 0;
    double without = 0;
    for (std::ptrdiff_t k = -2; k <= 2; ++k) {
      const double own = fourth(k);
      with += own * own;
      without += std::pow(own - height * kFourth[k + 2], 2);
    }
    return without < kSpikeRemainder * with + kFourthVariance * noise * noise;
  }
};

// Whether a sample stands out from its neighbours in every direction, as none on a thin line does.
bool stands_alone(const Grid<double>& values, const Extent& at, double height) {
  constexpr double kLeastShare = 0.35;  // Each of a pair has half.
  const double* value = &values[at];
  bool alone = true;
  Box around;
  for (int a = 0; a < 3; ++a) {
    const std::size_t reach = at[a] > 0 && at[a] + 1 < values.extent[a] ? 1 : 0;
    around[a] = {at[a] - reach, at[a] + reach + 1};
    if (reach == 1 || values.extent[a] < 3) continue;
    const std::ptrdiff_t inwards = std::ptrdiff_t(values.stride[a]) * (at[a] == 0 ? 1 : -1);
    if ((value[0] - 2 * value[inwards] + value[2 * inwards]) / height < kLeastShare) alone = false;
  }
  for_each_index(around, [&](const Extent& near) {
    const Extent opposite = {2 * at[0] - near[0], 2 * at[1] - near[1], 2 * at[2] - near[2]};
    if (near != at && (*value - (values[near] + values[opposite]) / 2) / height < kLeastShare)
      alone = false;
  });
  return alone;
}

// On a slope: the height over a cubic along an axis, if that is smooth without it.
double height_over_cubic(const Grid<double>& values, const Extent& at, double noise) {
  for (int a = 0; a < 3; ++a) {
    const Line line{&values[at], std::ptrdiff_t(values.stride[a]), std::ptrdiff_t(at[a]),
                    std::ptrdiff_t(values.extent[a] - 1 - at[a])};
    const double height = line.fourth(0);
    if (std::abs(height) > kSpikeHeight * std::sqrt(kFourthVariance) * noise &&
        line.is_smooth_without(height, noise)) {
      return height;
    }
  }
  return 0;
}

}  // namespace

std::vector<std::size_t> remove_spikes(const Grid<double>& values, const Grid<double>& variances) {
  const auto variance_at = [&](const Extent& at) {
    return variances[{at[0] / kCell[0], at[1] / kCell[1], at[2] / kCell[2]}];
  };
  const Extent& extent = values.extent;
  std::vector<Extent> suspects;
  for_each_index(whole(extent), [&](const Extent& at) {
    const double* value = &values[at];
    const double least = kSuspectStep * kSuspectStep * variance_at(at);
    const auto is_near = [&](double other) { return (*value - other) * (*value - other) < least; };
    if (!std::isnan(*value) &&
        !((at[0] == 0 || is_near(value[-1])) && (at[0] + 1 == extent[0] || is_near(value[1])))) {
      suspects.push_back(at);
    }
  });
  // A spike may be hidden by others nearby until they are gone.
  std::vector<std::size_t> spikes;
  std::vector<double> near;
  const double doubt = 1 + kFewSamples / static_cast<double>(volume(extent));
  for (int round = 0; round < 2 && (round == 0 || !spikes.empty()); ++round) {
    std::erase_if(suspects, [&](const Extent& at) {
      const double noise = doubt * std::sqrt(variance_at(at));
      double height = height_over_median(values, at, noise, near);
      if (height == 0) height = height_over_cubic(values, at, noise);
      if (height == 0 || !stands_alone(values, at, height)) return false;
      const double excess = roughness_around(values, at, near) - kRough * noise;
      if (std::abs(height) < kSpikeHeight * (noise + 2 * excess)) return false;
      values[at] -= height;
      spikes.push_back((at[2] * extent[1] + at[1]) * extent[0] + at[0]);
      return true;
    });
  }
  std::ranges::sort(spikes);
  return spikes;
}

}  // namespace thb::fitting::noisy_grid
