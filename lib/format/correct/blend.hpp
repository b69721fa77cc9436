// Least squares learn from hundreds of samples, and so are slow to follow an edge or a flat patch.
// Simple guesses, each weighted by how near it came at the last few samples, make up for that.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "format/correct/compass.hpp"

namespace thb::codec {

/// It serves the samples of planes, in raster order.
class Blend {
 public:
  /// All are distances from the fitted prediction.
  struct Advice {
    float shift = 0;      ///< By which to move it.
    float nearby = 0;     ///< The guesses' mean, weighted by their errors around the sample,
    float in_column = 0;  ///< and by those in its column.
    float error = 0;      ///< The mean of their errors around the sample.
    float spread = 0;     ///< Their mean distance from `nearby`.
  };

  /// `step` is that of the corrections, and `row` the distance between rows of values.
  Blend(std::size_t width, double step, std::ptrdiff_t row);

  /// `value` points at the sample in column `x`. `fitted` and `overall` are two predictions of it.
  Advice advise(std::size_t x, const double* value, double fitted, double overall);

  /// The sample turned out to be `residual` from the fitted prediction. `weight` is 1 over the size
  /// of residual that was expected.
  void learn(std::size_t x, double residual, double weight);

 private:
  static constexpr std::size_t kGuesses = 12;
  static constexpr std::size_t kMargin = 2;
  using Guesses = std::array<float, kGuesses>;

  /// Running means down one column of each guess's error.
  struct Column {
    Guesses quick = {}, slow = {};
  };

  Guesses weights_for(const Guesses& errors) const;

  Compass way_;
  float least_error_;
  std::vector<Column> columns_;
  Guesses guesses_ = {};
  Advice advice_;
  float trust_nearby_ = 0.25F;
  float trust_column_ = 0;
};

}  // namespace thb::codec
