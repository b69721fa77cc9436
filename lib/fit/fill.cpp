// Cascadic multigrid (Bornemann and Deuflhard, 1996): fill a halved array, interpolate it into the
// gaps, then take a few conjugate-gradient steps on the sum of squared second differences.
#include "fit/fill.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace thb::fitting {
namespace {

using spline::Box;
using spline::Index;

constexpr int kSteps = 24;

struct Gap {
  std::size_t at;
  // For each axis, which of the second differences centred at -1, 0 and +1 lie in the array.
  std::array<std::uint8_t, 3> centres;
};

Index strides_of(const Index& size) {
  return {1, size[0], size[0] * size[1]};
}

// The gradient of the energy at a gap.
double bending(const double* values, const Gap& gap, const Index& strides) {
  double sum = 0;
  for (int a = 0; a < 3; ++a) {
    const double* u = values + gap.at;
    const std::int64_t s = strides[a];
    if ((gap.centres[a] & 1) != 0) sum += u[-2 * s] - 2 * u[-s] + u[0];
    if ((gap.centres[a] & 2) != 0) sum -= 2 * (u[-s] - 2 * u[0] + u[s]);
    if ((gap.centres[a] & 4) != 0) sum += u[0] - 2 * u[s] + u[2 * s];
  }
  return sum;
}

void relax(std::span<double> values, const std::vector<Gap>& gaps, const Index& strides) {
  std::vector<double> residual(gaps.size());
  std::vector<double> product(gaps.size());
  std::vector<double> direction(values.size());
  for (std::size_t i = 0; i < gaps.size(); ++i) {
    direction[gaps[i].at] = residual[i] = -bending(values.data(), gaps[i], strides);
  }
  const auto norm = [&] {
    return std::inner_product(residual.begin(), residual.end(), residual.begin(), 0.0);
  };
  double energy = norm();
  const double converged = energy * 1e-24;
  for (int step = 0; step < kSteps && energy > converged; ++step) {
    double curvature = 0;
    for (std::size_t i = 0; i < gaps.size(); ++i) {
      product[i] = bending(direction.data(), gaps[i], strides);
      curvature += product[i] * direction[gaps[i].at];
    }
    const double length = energy / curvature;
    if (!(length > 0 && length < 1e12)) return;
    for (std::size_t i = 0; i < gaps.size(); ++i) {
      values[gaps[i].at] += length * direction[gaps[i].at];
      residual[i] -= length * product[i];
    }
    const double before = energy;
    energy = norm();
    for (std::size_t i = 0; i < gaps.size(); ++i) {
      direction[gaps[i].at] = residual[i] + energy / before * direction[gaps[i].at];
    }
  }
}

// The mean of the known values in each block of two samples an axis, or NaN.
std::vector<double> halved(std::span<const double> values, const Index& size, const Index& half) {
  std::vector<double> means(Box{{}, half}.count());
  std::vector<std::uint8_t> counts(means.size());
  const double* value = values.data();
  for_each(Box{{}, size}, [&](const Index& i) {
    const std::size_t block = (i[2] / 2 * half[1] + i[1] / 2) * half[0] + i[0] / 2;
    if (!std::isnan(*value)) {
      means[block] += *value / 8;
      ++counts[block];
    }
    ++value;
  });
  for (std::size_t i = 0; i < means.size(); ++i) {
    means[i] = counts[i] > 0 ? means[i] / counts[i] * 8 : NAN;
  }
  return means;
}

double interpolated(const std::vector<double>& coarse, const Index& half, const Index& i) {
  const Index strides = strides_of(half);
  double sum = 0;
  for (int corner = 0; corner < 8; ++corner) {
    double weight = 1;
    std::int64_t at = 0;
    for (int a = 0; a < 3; ++a) {
      const bool far = (corner >> a & 1) != 0;
      const std::int64_t block = i[a] / 2 + (far ? 2 * (i[a] % 2) - 1 : 0);
      at += strides[a] * std::clamp<std::int64_t>(block, 0, half[a] - 1);
      weight *= far ? 0.25 : 0.75;
    }
    sum += weight * coarse[at];
  }
  return sum;
}

}  // namespace

void fill_smoothly(std::span<double> values, const Index& size) {
  if (std::none_of(values.begin(), values.end(), [](double v) { return std::isnan(v); })) return;
  if (values.size() == 1) {
    values[0] = 0;
    return;
  }
  const Index half = {(size[0] + 1) / 2, (size[1] + 1) / 2, (size[2] + 1) / 2};
  std::vector<double> coarse = halved(values, size, half);
  fill_smoothly(coarse, half);

  std::vector<Gap> gaps;
  std::size_t at = 0;
  for_each(Box{{}, size}, [&](const Index& i) {
    if (!std::isnan(values[at++])) return;
    values[at - 1] = interpolated(coarse, half, i);
    Gap gap{at - 1, {}};
    for (int a = 0; a < 3; ++a) {
      for (int k = 0; k < 3; ++k) {
        if (i[a] + k >= 2 && i[a] + k < size[a]) gap.centres[a] |= 1 << k;
      }
    }
    gaps.push_back(gap);
  });
  relax(values, gaps, strides_of(size));
}

}  // namespace thb::fitting
