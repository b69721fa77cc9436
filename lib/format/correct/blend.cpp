#include "format/correct/blend.hpp"

#include <algorithm>
#include <cmath>

namespace thb::codec {
namespace {

// Between these, the cube of an error and its inverse are normal floats.
constexpr float kSmallest = 0x1p-36F;
constexpr double kLargest = 0x1p36;

/// NaN gives -limit.
float within(double value, double limit) {
  return static_cast<float>(std::min(std::max(-limit, value), limit));
}

template <std::size_t kCount>
float dot(const std::array<float, kCount>& a, const std::array<float, kCount>& b) {
  std::array<float, 4> sums = {};
  for (std::size_t i = 0; i < kCount; i += sums.size()) {
    for (std::size_t l = 0; l < sums.size(); ++l) sums[l] += a[i + l] * b[i + l];
  }
  return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

}  // namespace

Blend::Blend(std::size_t width, double step, std::ptrdiff_t row)
    : way_(row),
      least_error_(std::max(within(step / 2, kLargest), kSmallest)),
      columns_(width + 2 * kMargin) {}

Blend::Guesses Blend::weights_for(const Guesses& errors) const {
  Guesses weights, ones;
  ones.fill(1);
  for (std::size_t k = 0; k < kGuesses; ++k) {
    const float error = errors[k] + least_error_;
    weights[k] = 1 / (error * error * error);
  }
  const float sum = dot(weights, ones);
  for (float& weight : weights) weight /= sum;
  return weights;
}

Blend::Advice Blend::advise(std::size_t x, const double* value, double fitted, double overall) {
  const double w = value[-1], n = value[way_.n], nw = value[way_.nw], ne = value[way_.ne];
  const std::array<double, kGuesses> guesses = {fitted,
                                                overall,
                                                w,
                                                n,
                                                (w + n) / 2,
                                                (w + ne) / 2,
                                                w + (n - nw),
                                                w + (ne - n),
                                                w + (w - value[way_.ww]),
                                                n + (n - value[way_.nn]),
                                                n + (ne - value[way_.nne]),
                                                w + (nw - value[way_.nww])};
  // Columns to the west already hold this row's errors.
  const Column* column = &columns_[x + kMargin];
  Guesses errors;
  for (std::size_t k = 0; k < kGuesses; ++k) {
    guesses_[k] = within(guesses[k] - fitted, kLargest);
    errors[k] = 0.3125F * (column[-1].quick[k] + column[0].quick[k]) +
                0.1875F * column[1].quick[k] +
                0.09375F * (column[-2].quick[k] + column[2].quick[k]);
  }
  const Guesses weights = weights_for(errors);
  advice_.nearby = dot(weights, guesses_);
  advice_.in_column = dot(weights_for(column->slow), guesses_);
  advice_.shift = trust_nearby_ * advice_.nearby + trust_column_ * advice_.in_column;
  advice_.error = dot(weights, errors);
  Guesses distances;
  for (std::size_t k = 0; k < kGuesses; ++k) distances[k] = std::abs(guesses_[k] - advice_.nearby);
  advice_.spread = dot(weights, distances);
  return advice_;
}

void Blend::learn(std::size_t x, double residual, double weight) {
  constexpr float kQuickRate = 0.625F, kSlowRate = 0.09375F, kTrustRate = 0x1p-8F;
  const float outcome = within(residual, kLargest);
  Column& column = columns_[x + kMargin];
  for (std::size_t k = 0; k < kGuesses; ++k) {
    const float error = std::abs(outcome - guesses_[k]) + kSmallest;
    column.quick[k] += kQuickRate * (error - column.quick[k]);
    column.slow[k] += kSlowRate * (error - column.slow[k]);
  }
  const float push = kTrustRate * within((outcome - advice_.shift) * weight, 1);
  trust_nearby_ += push * within(advice_.nearby * weight, 2);
  trust_column_ += push * within(advice_.in_column * weight, 2);
}

}  // namespace thb::codec
