#include "fit/scattered/noisy/observations.hpp"

#include <cmath>
#include <tuple>

namespace thb::fitting::noisy {
namespace {

constexpr int kKeyBits = 48;  // For a place within an element of level 0.
// The share of the values at each end that may be wild without changing how the rest are scaled.
constexpr double kWildShare = 0.02;
// Squares of scaled values stay finite.
constexpr double kLargestScaled = 1e100;
// With more, the other points would be lost in the rounding of the normal equations.
constexpr double kMostPrecision = 1e3;
constexpr double kMostScale = 3;

}  // namespace

Observations::Observations(const spline::Mesh& mesh, std::span<const Reading> readings)
    : dimensions_(mesh.dimensions()),
      depth_(std::min(kKeyBits / dimensions_, mesh.max_levels() - 1)),
      roots_(mesh.extent(0).hi) {
  std::vector<std::tuple<std::uint64_t, double, std::size_t>> order;
  order.reserve(readings.size());
  for (const Reading& reading : readings) {
    spline::Index element = {};
    for (int a = 0; a < dimensions_; ++a) {
      element[a] = mesh.axis(a).locate(reading.place[a], depth_).element;
    }
    order.emplace_back(key(depth_, element), reading.value, order.size());
  }
  std::ranges::sort(order);

  std::size_t fold = 0;
  for (const auto& [key, value, index] : order) {
    // A repeated row would predict itself from another fold.
    if (keys_.empty() || key != keys_.back() || value != values.back()) fold = (fold + 1) % kFolds;
    folds.push_back(static_cast<std::uint8_t>(fold));
    keys_.push_back(key);
    values.push_back(value);
    precisions.push_back(readings[index].weight);
    rows.push_back(readings[index].row);
    Place& place = places.emplace_back();
    for (int a = 0; a < dimensions_; ++a) {
      const spline::Position position = mesh.axis(a).locate(readings[index].place[a], 0);
      place[a] = static_cast<double>(position.element) + position.t;
    }
  }
  scale_values();
  scale_precisions();
}

bool Observations::weighted() const {
  return std::ranges::min(precisions) < std::ranges::max(precisions);
}

// The heaviest few do not set the unit, since they may be there to pin the surface.
void Observations::scale_precisions() {
  std::vector<double> sorted = precisions;
  const auto wild = static_cast<std::ptrdiff_t>(kWildShare * static_cast<double>(size())) + 2;
  const auto limit = sorted.begin() + std::min(wild, std::ssize(sorted) / 2);
  std::ranges::nth_element(sorted, limit, std::greater<>());
  double squares = 0;
  for (const double precision : precisions)
    squares += std::pow(std::min(precision / *limit, 1.0), 2);
  const double typical = *limit * std::sqrt(squares / static_cast<double>(size()));
  for (double& precision : precisions) {
    precision = std::min(precision / typical, kMostPrecision);
    scales.push_back(std::min(precision, kMostScale));
  }
}

void Observations::scale_values() {
  std::vector<double> sorted = values;
  std::ranges::sort(sorted);
  const auto first = static_cast<std::size_t>(kWildShare * static_cast<double>(size()));
  const std::size_t last = size() - 1 - first;
  centre = sorted[size() / 2];
  unit = sorted[last] / 2 - sorted[first] / 2;
  if (unit == 0) unit = sorted.back() / 2 - sorted.front() / 2;
  if (unit == 0) unit = 1;
  for (std::size_t i = first; i < last; ++i) {
    const double step = sorted[i + 1] / unit - sorted[i] / unit;
    if (step > 0 && (resolution == 0 || step < resolution)) resolution = step;
  }
  for (double& value : values) {
    value = std::clamp((value / 2 - centre / 2) / unit * 2, -kLargestScaled, kLargestScaled);
  }
}

std::uint64_t Observations::key(int level, const spline::Index& element) const {
  std::uint64_t bits = 0;
  for (int a = dimensions_; a-- > 0;) bits = bits * roots_[a] + (element[a] >> level);
  for (int bit = level; bit-- > 0;) {
    for (int a = dimensions_; a-- > 0;) bits = bits << 1 | (element[a] >> bit & 1);
  }
  return bits << dimensions_ * (depth_ - level);
}

std::array<std::uint32_t, 2> Observations::within(int level, const spline::Index& element,
                                                  std::array<std::uint32_t, 2> outer) const {
  const auto find = [&](std::uint64_t wanted) {
    const std::uint64_t* keys = keys_.data();
    return static_cast<std::uint32_t>(std::lower_bound(keys + outer[0], keys + outer[1], wanted) -
                                      keys);
  };
  const std::uint64_t first = key(level, element);
  return {find(first), find(first + (std::uint64_t{1} << dimensions_ * (depth_ - level)))};
}

}  // namespace thb::fitting::noisy
