// Codes the residuals of each serial prediction, with odds that a network learns.
#pragma once

#include "format/correct/blend.hpp"
#include "format/correct/copy_coder.hpp"
#include "format/correct/wide_residuals.hpp"
#include "format/entropy/learning_model.hpp"

namespace thb::codec {

/// What is known when a sample's turn comes.
struct Outlook {
  const double* value;                   ///< At the sample, in its plane and
  const double* behind;                  ///< in the one before.
  std::array<const float*, 3> residual;  ///< Likewise, in three planes.
  const float* column;                   ///< Running means of the residuals' sizes, by column.
  double prediction, second_opinion;     ///< From the neighbourhood, and from the whole plane.
  double centre;
  double fitted;  ///< The prediction before it took the blend's advice.
  Blend::Advice advice;
  bool layered;  ///< There is a plane before.
};

class ResidualCoder {
 public:
  /// `row` is the distance between rows of values, and 0 in a line.
  ResidualCoder(BlockCoder& coder, const Steps& steps, std::ptrdiff_t row);

  /// Returns the value, and the size of residual that was expected, plus the size of its rounding.
  std::pair<double, double> code(const Outlook& outlook, double wanted);

 private:
  void follow(float residual);
  SizeEstimator::Indicators indicators_of(const Outlook& outlook) const;
  LearningModel::Context context_of(const Outlook& outlook,
                                    const SizeEstimator::Indicators& indicators,
                                    float expected) const;

  BlockCoder& coder_;
  Steps steps_;
  WideResiduals floats_;
  std::ptrdiff_t row_;
  Compass way_;
  double unit_;  ///< Of the residuals: the step or, as floats have none, a share of the recent
                 ///< residuals.
  CopyCoder copies_;
  SizeEstimator size_;
  LearningModel model_;
  float trail_ = 0;
  float long_trail_ = 0;
};

}  // namespace thb::codec
