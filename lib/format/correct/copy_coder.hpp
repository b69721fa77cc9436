// In data that is terraced or was enlarged, a sample often repeats a neighbour, however far that is
// from the prediction. Where this has been common lately, it gets a decision of its own.
#pragma once

#include <optional>

#include "format/correct/compass.hpp"
#include "format/entropy/bit_coder.hpp"

namespace thb::codec {

class CopyCoder {
 public:
  struct Sample {
    const double* place;  ///< Among the decoded values.
    double prediction;
    float expected;  ///< The size of its residual, in steps.
  };

  CopyCoder(double step, std::ptrdiff_t row) : step_(step), way_(row) {}

  /// The neighbour's value, if it is offered and within half a step. Else `learn` must follow.
  std::optional<double> code(BitCoder& coder, const Sample& sample, double wanted);

  /// Takes note of a value that was coded in another way.
  void learn(double value);

 private:
  /// How alike two pairs of neighbours are, for the one to the west and for the one to the north.
  static constexpr std::size_t kPatterns = 9, kKinds = 2 * kPatterns;

  double step_;
  Compass way_;
  double source_ = 0;
  float* share_ = nullptr;  // Null where a copy would gain nothing.
  unsigned outcomes_ = 0;   // Of the last decisions, the latest lowest.
  std::array<float, kKinds> shares_ = {};
  std::array<std::array<Odds, 3>, kKinds> by_kind_ = {};
  std::array<std::array<Odds, 8>, kPatterns> by_outcomes_ = {};
  std::array<std::array<Odds, 8>, 10> by_distance_ = {};
};

}  // namespace thb::codec
