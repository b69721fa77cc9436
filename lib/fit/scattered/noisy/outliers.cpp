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
// Points on each side along the curve: those that tell the local scale, and those that tell unrest.
constexpr std::size_t kSurroundings = 12;
constexpr std::size_t kWitnesses = 3;
// Each class of unrest begins at twice the errors of the one before.
constexpr std::size_t kUnrests = 4;
constexpr double kFirstUnrest = 2;
// The share of a point's error that both its neighbours must have to bear it out.
constexpr double kAgreement = 0.1;
// Sizes of errors are compared in bins of half an octave.
constexpr double kBinsInOctave = 2;
// In standard deviations, the excess of large errors in a class that chance does not reach.
constexpr double kExcess = 2;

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

double typical_scale(const Suspects& suspects) {
  double squares = 0;
  double total = 0;
  for (std::size_t i = 0; i < suspects.errors.size(); ++i) {
    squares += suspects.weights[i] * suspects.errors[i] * suspects.errors[i];
    total += suspects.weights[i];
  }
  const double robust = quartile_scale(suspects.errors);
  return std::clamp(std::sqrt(squares / total), robust, kLongTails * robust);
}

// Whether the fit, which has not seen point i, errs the same way on both sides of it.
bool is_borne_out(const Suspects& suspects, std::size_t i) {
  const std::span<const double> errors = suspects.errors;
  return suspects.in_a_row && suspects.weights[i] < kOutlierWeight && i > 0 &&
         i + 1 < errors.size() &&
         std::min(errors[i - 1] / errors[i], errors[i + 1] / errors[i]) > kAgreement;
}

// Gross errors strike anywhere, but features of the surface stir their neighbours. So where errors
// of some size are much more common than in calm places, they are taken for features.
void acquit_features(const Suspects& suspects, std::vector<double>& weights) {
  using Counts = std::array<double, kUnrests>;
  const auto bin = [&](std::size_t i) {
    return std::lround(kBinsInOctave * std::log2(std::abs(suspects.errors[i])));
  };
  Counts points = {};
  std::map<long, Counts> suspected;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    ++points[suspects.unrest[i]];
    if (weights[i] < 1) ++suspected[bin(i)][suspects.unrest[i]];
  }
  for (std::size_t i = 0; i < weights.size(); ++i) {
    const std::size_t unrest = suspects.unrest[i];
    if (weights[i] == 1 || unrest == 0) continue;
    const Counts& found = suspected[bin(i)];
    const double expected = (found[0] + 1) / (points[0] + 1) * points[unrest];
    if (found[unrest] > 2 * expected + kExcess * std::sqrt(expected + 1)) weights[i] = 1;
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

std::vector<std::uint8_t> unrest_of(std::span<const double> errors, double least_scale) {
  const double calm = kFirstUnrest * std::max(quartile_scale(errors), least_scale);
  std::vector<std::uint8_t> unrest(errors.size());
  for (std::size_t i = 0; i < errors.size(); ++i) {
    // The second largest error of the neighbours, since one of them may be an outlier.
    std::array<double, 2> largest = {};
    for (std::size_t j = i - std::min(i, kWitnesses); j <= i + kWitnesses && j < errors.size();
         ++j) {
      const double size = j == i ? 0 : std::abs(errors[j]);
      largest = {std::max(largest[0], size), std::max(largest[1], std::min(largest[0], size))};
    }
    while (unrest[i] + 1U < kUnrests && largest[1] > calm * (1 << unrest[i])) ++unrest[i];
  }
  return unrest;
}

std::vector<double> robust_weights(const Suspects& suspects, double least_scale) {
  const std::span<const double> errors = suspects.errors;
  const double typical = std::max(typical_scale(suspects), least_scale);
  std::vector<double> weights(errors.size(), 1);
  std::vector<double> sizes;
  for (std::size_t i = 0; i < errors.size(); ++i) {
    if (std::abs(errors[i]) <= kFullWeight * typical) continue;
    if (is_borne_out(suspects, i)) {
      suspects.variances[i] = std::max(suspects.variances[i], errors[i] * errors[i]);
    }
    const double local = ranked_nearby(errors, i, kSurroundings, kSurroundings / 2, sizes);
    const double scale = std::max(typical, local / kUpperQuartile);
    const double score = std::abs(errors[i]) / std::sqrt(scale * scale + suspects.variances[i]);
    const double share = std::clamp((kNoWeight - score) / (kNoWeight - kFullWeight), 0.0, 1.0);
    weights[i] = share * share;
  }
  acquit_features(suspects, weights);
  return weights;
}

}  // namespace thb::fitting::noisy
