#include "fit/scattered/noise_advice.hpp"

#include <cmath>

#include "base/text.hpp"
#include "fit/scattered/noisy/estimate.hpp"
#include "project/source.hpp"

namespace thb::fitting {
namespace {

constexpr std::size_t kPatchPoints = 3000;
constexpr std::size_t kFewestPoints = 30;  // That tell noise from structure.
constexpr double kNoiseReach = 3;          // In standard deviations.

// Narrows `rows` to a patch in the middle. Thinning them would make fine structure look like noise.
void keep_patch(std::span<const double> points, std::size_t dimensions,
                std::vector<std::size_t>& rows) {
  for (std::size_t a = 0; rows.size() > kPatchPoints; a = (a + 1) % dimensions) {
    const auto along = [&](std::size_t row) {
      return std::pair(points[row * dimensions + a], row);
    };
    std::ranges::sort(rows, {}, along);
    const std::ptrdiff_t quarter = std::ssize(rows) / 4;
    rows = {rows.begin() + quarter, rows.end() - quarter};
  }
}

}  // namespace

std::string noise_advice(std::span<const double> points, int dimensions,
                         std::span<const double> values, double max_error) {
  const std::size_t count = points.size() / dimensions;
  const std::size_t channels = values.size() / count;
  for (std::size_t c = 0; c < channels; ++c) {
    std::vector<std::size_t> rows;
    for (std::size_t row = 0; row < count; ++row) {
      if (!std::isnan(values[row * channels + c])) rows.push_back(row);
    }
    if (rows.size() < kFewestPoints) continue;
    keep_patch(points, dimensions, rows);
    std::vector<double> places, own;
    for (const std::size_t row : rows) {
      std::ranges::copy(points.subspan(row * dimensions, dimensions), std::back_inserter(places));
      own.push_back(values[row * channels + c]);
    }
    const Estimate::Channel found = estimate_points(places, dimensions, own, {}, {}).channels[0];
    if (kNoiseReach * found.noise <= max_error) continue;
    return "the bound is below the noise, which has an RMS of about " + to_text(found.noise, 2) +
           " and reaches several times that; " + kUseAnEstimate;
  }
  return {};
}

}  // namespace thb::fitting
