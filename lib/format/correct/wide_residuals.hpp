// Codes the residuals of predictions in doubles: tight bounds, and lossless floats.
#pragma once

#include "format/correct/prediction.hpp"

namespace thb::codec {

/// Every array has room for whole vectors past the batch's extent.
struct ResidualBatch {
  Selection coded;
  const double* wanted;  ///< A decoder does not read it.
  const double* predictions;
  const double* expected;  ///< The size of each residual, in the unit of `sizes`.
  double* values;
  double* sizes;  ///< In steps, or for steps from float to float in working units.
};

class WideResiduals {
 public:
  WideResiduals(const Steps& steps, std::size_t longest);

  /// Writes the batch's values and sizes. Without a coder it is only a trial.
  void code(SymbolCoder* coder, const ResidualBatch& batch);

  /// Returns the value.
  double code_one(SymbolCoder& coder, double wanted, double prediction, double expected);

  /// For the kernels.
  struct Scratch {
    std::vector<std::int64_t> residuals;
    std::vector<float> expected;
    std::vector<std::uint64_t> ranks, hidden_values, hidden_counts;
  };

 private:
  Steps steps_;
  Scratch scratch_;
};

}  // namespace thb::codec
