#include "fit/scattered/noisy/peaks.hpp"

#include "fit/scattered/noisy/neighbours.hpp"

namespace thb::fitting::noisy {
namespace {

constexpr double kLargeError = 3;  // In standard deviations.
constexpr std::size_t kPeakNeighbours = 8;
// The peaks that independent errors may be expected to feign, among all the points.
constexpr double kFalsePeaks = 0.02;
// The shares of a point's error that the two largest of its neighbours must reach.
constexpr std::array<double, 2> kLeastSupport = {1.0 / 3, 1.0 / 8};
// A peak has flanks: its errors differ by this factor, or come as near to those that are not large.
constexpr double kFlank = 2;

// How many neighbours must share an error that `large` of all `points` have.
std::size_t least_agreeing(double large, double points) {
  const double rate = large / points;
  double expected = large;  // An upper bound of the points with `count` such neighbours.
  std::size_t count = 0;
  for (; count <= kPeakNeighbours && (count < kLeastSupport.size() || expected > kFalsePeaks);
       ++count) {
    expected *=
        rate * static_cast<double>(kPeakNeighbours - count) / static_cast<double>(count + 1);
  }
  return count;
}

}  // namespace

std::vector<std::size_t> find_peaks(std::span<const Place> places, const Place& widths,
                                    std::span<const double> errors, double scale) {
  const double large = kLargeError * scale;
  std::array<std::vector<std::size_t>, 2> by_sign;
  for (std::size_t i = 0; i < errors.size(); ++i) {
    if (std::abs(errors[i]) > large) by_sign[errors[i] > 0 ? 1 : 0].push_back(i);
  }
  const Neighbours neighbours(places, widths);
  std::vector<std::size_t> peaks;
  std::vector<double> shares;
  for (const std::vector<std::size_t>& candidates : by_sign) {
    const std::size_t least = least_agreeing(double(candidates.size()), double(errors.size()));
    for (const std::size_t i : candidates) {
      shares.clear();
      std::size_t opposed = 0;
      for (const auto& [square, j] : neighbours.nearest(places[i], kPeakNeighbours + 1)) {
        if (j == i || std::abs(errors[j]) <= large) continue;
        if (errors[j] / errors[i] > 0) {
          shares.push_back(errors[j] / errors[i]);
        } else {
          ++opposed;
        }
      }
      if (shares.size() < least + opposed) continue;
      std::ranges::sort(shares, std::greater<>());
      const double lowest = std::min(shares.back(), 1.0);
      const bool flanked = std::max(shares[0], 1.0) > kFlank * lowest ||
                           lowest * std::abs(errors[i]) < kFlank * large;
      if (flanked && shares[0] > kLeastSupport[0] && shares[1] > kLeastSupport[1])
        peaks.push_back(i);
    }
  }
  return peaks;
}

}  // namespace thb::fitting::noisy
