// Small normal equations for the predictors. The decoder solves them too, so every sum has a fixed
// order and no library is involved.
#pragma once

#include <array>
#include <cstddef>
#include <span>

namespace thb::codec {

/// An observation is a row of `width` doubles, a multiple of 4: the features, the value to predict,
/// then zeros. Moments are the width x width sums of their products; only the upper triangle
/// counts.
inline constexpr std::size_t kMaxWidth = 40;

inline std::size_t width_for(std::size_t features) {
  return (features + 4) / 4 * 4;
}

/// moments = decay moments + the products of `count` rows.
void add_moments(double* moments, std::size_t width, double decay, const double* rows,
                 std::size_t count);

struct WeightedMoments {
  const double* moments;
  double weight;
};

/// The weights that best predict under the sum of `parts`, with `ridge` added to the diagonal.
void solve_moments(std::span<const WeightedMoments> parts, std::size_t features, double ridge,
                   double* weights);

}  // namespace thb::codec
