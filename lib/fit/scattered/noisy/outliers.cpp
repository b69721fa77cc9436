#include "fit/scattered/noisy/outliers.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

namespace thb::fitting::noisy {
namespace {

// In standard deviations: the weight falls from 1 to 0 between these errors.
constexpr double kFullWeight = 4;
constexpr double kNoWeight = 6;
// The size that three quarters of normal errors stay within.
constexpr double kUpperQuartile = 1.15;
// Errors with long tails count by their RMS, up to this many times their scale by that quartile.
constexpr double kLongTails = 2;
// Points on each side along the curve: those that tell the local scale, and those that tell
// disturbance.
constexpr std::size_t kSurroundings = 12;
constexpr std::size_t kAdjacent = 3;
// Each class of disturbance begins at twice the errors of the one before.
constexpr std::size_t kDisturbances = 4;
constexpr double kFirstDisturbance = 2;
// The share of a point's error that both its neighbours must have to bear it out.
constexpr double kAgreement = 0.1;
// Distances between a point's neighbours, over the usual one, at which further classes begin.
constexpr std::array<double, 2> kWideSpans = {1.3, 2.2};
// Sizes of errors are compared in bins of half an octave.
constexpr double kBinsInOctave = 2;
// In standard deviations, the excess of large errors in a class that chance does not reach.
constexpr double kExcess = 2;

long bin_of(double error) {
  return std::lround(kBinsInOctave * std::log2(std::abs(error)));
}

// Whether most of those `found` are surely something else than the `expected` outliers.
bool is_excess(double found, double expected) {
  return found > 2 * expected + kExcess * std::sqrt(expected + 1);
}

// The size of the error that `rank` others near point i exceed, or 0 if there are too few.
double ranked_nearby(std::span<const double> errors, std::size_t i, std::size_t reach,
                     std::size_t rank, std::vector<double>& sizes) {
  sizes.clear();
  const std::size_t count = std::min(2 * reach + 1, errors.size());
  const std::size_t first = std::min(i - std::min(i, reach), errors.size() - count);
  for (std::size_t j = first; j < first + count; ++j) {
    if (j != i) sizes.push_back(std::abs(errors[j]));
  }
  if (rank >= sizes.size()) return 0;
  std::ranges::nth_element(sizes, sizes.begin() + std::ptrdiff_t(rank), std::greater<>());
  return sizes[rank];
}

double typical_scale(const PointErrors& known) {
  double squares = 0;
  double total = 0;
  for (std::size_t i = 0; i < known.errors.size(); ++i) {
    squares += known.weights[i] * known.errors[i] * known.errors[i];
    total += known.weights[i];
  }
  const double robust = quartile_scale(known.errors);
  return std::clamp(std::sqrt(squares / total), robust, kLongTails * robust);
}

// Whether the fit, which has not seen point i, errs the same way on both sides of it.
bool neighbours_agree(const PointErrors& known, std::size_t i) {
  const std::span<const double> errors = known.errors;
  return !known.row.empty() && known.weights[i] < kOutlierWeight && i > 0 &&
         i + 1 < errors.size() &&
         std::min(errors[i - 1] / errors[i], errors[i + 1] / errors[i]) > kAgreement;
}

// For each point its disturbance and, in a row, how far apart its neighbours are. 0 is calm and
// crowded.
std::vector<std::uint8_t> classes_of(const PointErrors& known) {
  std::vector<std::uint8_t> classes(known.disturbance.begin(), known.disturbance.end());
  const std::span<const Place> row = known.row;
  for (std::size_t i = 1; i + 1 < row.size(); ++i) {
    const double usual = 2 * (row.back()[0] - row.front()[0]) / static_cast<double>(row.size());
    const double span = row[i + 1][0] - row[i - 1][0];
    classes[i] += kDisturbances * (span > kWideSpans[1] * usual   ? 2
                                   : span > kWideSpans[0] * usual ? 1
                                                                  : 0);
  }
  return classes;
}

// Gross errors strike anywhere, but features of the surface disturb their neighbours, or hide
// between distant ones. So where errors of some size are much more common than in calm and crowded
// places, they are taken for features.
void keep_features(const PointErrors& known, std::vector<double>& weights) {
  using Counts = std::array<double, 3 * kDisturbances>;
  const auto bin = [&](std::size_t i) { return bin_of(known.errors[i]); };
  const std::vector<std::uint8_t> classes = classes_of(known);
  Counts points = {};
  std::map<long, Counts> lowered;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    ++points[classes[i]];
    if (weights[i] < 1) ++lowered[bin(i)][classes[i]];
  }
  for (std::size_t i = 0; i < weights.size(); ++i) {
    const std::size_t own = classes[i];
    if (weights[i] == 1 || own == 0) continue;
    const Counts& found = lowered[bin(i)];
    const double expected = (found[0] + 1) / (points[0] + 1) * points[own];
    if (is_excess(found[own], expected)) weights[i] = 1;
  }
}

// How far a value lies outside the range of two others, with the sign of that side.
double beyond(double value, double a, double b) {
  return value - std::clamp(value, std::min(a, b), std::max(a, b));
}

// For each point of a row, how far it stands out from both neighbours. It is 0 where that is less
// than `least`, or less than a neighbour does.
std::vector<double> spike_heights(std::span<const double> values, double least) {
  const auto height = [&](std::size_t i) {
    return i == 0 || i + 1 == values.size() ? 0 : beyond(values[i], values[i - 1], values[i + 1]);
  };
  std::vector<double> heights(values.size());
  for (std::size_t i = 1; i + 1 < values.size(); ++i) {
    const double size = std::abs(height(i));
    if (size > least && size >= std::max(std::abs(height(i - 1)), std::abs(height(i + 1))))
      heights[i] = height(i);
  }
  return heights;
}

// Among narrow peaks, the errors of a fit cannot tell which point is wrong. But the height of a
// spike needs no fit. It is an outlier if such spikes are about as common in calm places.
void reject_spikes(const PointErrors& known, double scale, std::vector<double>& weights) {
  constexpr double kFewest = 3;  // Of each sign in calm places, which peaks alone would not give.
  const std::span<const double> values = known.values;
  const std::vector<double> heights = spike_heights(values, kNoWeight * scale);
  struct Counts {
    std::array<double, 2> calm = {}, disturbed = {};  // Downwards and upwards.
  };
  std::map<long, Counts> spikes;
  for (std::size_t i = 0; i < heights.size(); ++i) {
    if (heights[i] == 0) continue;
    Counts& counts = spikes[bin_of(heights[i])];
    ++(known.disturbance[i] == 0 ? counts.calm : counts.disturbed)[heights[i] > 0];
  }
  const auto calm = static_cast<double>(std::ranges::count(known.disturbance, 0));
  const auto is_gross = [&](double height) {
    if (height == 0) return false;
    // The slope under a spike may lower it by a bin.
    const long bin = bin_of(height);
    std::array<double, 2> like = {};
    for (long near = bin; near <= bin + 1; ++near)
      std::ranges::transform(like, spikes[near].calm, like.begin(), std::ranges::max);
    if (std::ranges::min(like) < kFewest) return false;
    const double rate = (like[0] + like[1]) / 2 / calm;
    return !is_excess(spikes[bin].disturbed[height > 0], rate * (double(heights.size()) - calm));
  };
  const auto is_outlier = [&](std::size_t i) {
    return known.disturbance[i] != 0 && is_gross(heights[i]);
  };
  for (std::size_t i = 2; i + 2 < heights.size(); ++i) {
    if (!is_outlier(i)) continue;
    weights[i] = 0;
    // The spike may have made its neighbours look wrong.
    for (const auto& [near, far] : {std::pair(i - 1, i - 2), std::pair(i + 1, i + 2)}) {
      const double own_height = beyond(values[near], values[far], values[2 * i - near]);
      if (2 * std::abs(own_height) < std::abs(heights[i]) && !is_gross(own_height) &&
          !is_outlier(far) && !is_outlier(near))
        weights[near] = 1;
    }
  }
}

}  // namespace

double quartile_scale(std::span<const double> errors) {
  constexpr std::size_t kEnough = 10'000;
  std::vector<double> sizes;
  for (std::size_t i = 0; i < errors.size(); i += errors.size() / kEnough + 1) {
    sizes.push_back(std::abs(errors[i]));
  }
  const auto quartile = sizes.begin() + (std::ssize(sizes) - 1) * 3 / 4;
  std::ranges::nth_element(sizes, quartile);
  return *quartile / kUpperQuartile;
}

std::vector<std::uint8_t> disturbance_of(std::span<const double> errors, double least_scale) {
  const double calm = kFirstDisturbance * std::max(quartile_scale(errors), least_scale);
  std::vector<std::uint8_t> disturbance(errors.size());
  for (std::size_t i = 0; i < errors.size(); ++i) {
    // The second largest error of the neighbours, since one of them may be an outlier.
    std::array<double, 2> largest = {};
    for (std::size_t j = i - std::min(i, kAdjacent); j <= i + kAdjacent && j < errors.size(); ++j) {
      const double size = j == i ? 0 : std::abs(errors[j]);
      largest = {std::max(largest[0], size), std::max(largest[1], std::min(largest[0], size))};
    }
    while (disturbance[i] + 1U < kDisturbances && largest[1] > calm * (1 << disturbance[i]))
      ++disturbance[i];
  }
  return disturbance;
}

std::vector<double> robust_weights(const PointErrors& known, double least_scale) {
  const std::span<const double> errors = known.errors;
  const double typical = std::max(typical_scale(known), least_scale);
  std::vector<double> weights(errors.size(), 1);
  std::vector<double> sizes;
  for (std::size_t i = 0; i < errors.size(); ++i) {
    if (std::abs(errors[i]) <= kFullWeight * typical) continue;
    if (neighbours_agree(known, i)) {
      known.variances[i] = std::max(known.variances[i], errors[i] * errors[i]);
    }
    const double local = ranked_nearby(errors, i, kSurroundings, kSurroundings / 2, sizes);
    const double scale = std::max(typical, local / kUpperQuartile);
    const double score = std::abs(errors[i]) / std::sqrt(scale * scale + known.variances[i]);
    const double share = std::clamp((kNoWeight - score) / (kNoWeight - kFullWeight), 0.0, 1.0);
    weights[i] = share * share;
  }
  keep_features(known, weights);
  for (const std::size_t i : known.peaks) weights[i] = 1;
  if (!known.values.empty()) reject_spikes(known, typical, weights);
  return weights;
}

}  // namespace thb::fitting::noisy
