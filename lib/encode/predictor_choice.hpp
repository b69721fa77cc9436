// The encoder's answers to the predicted coders.
#pragma once

#include "encode/effort.hpp"
#include "format/correct/chooser.hpp"

namespace thb::codec {

template <class Real>
class PredictorChoice final : public PredictionChooser<Real> {
 public:
  /// `share` of the block's samples are predicted.
  explicit PredictorChoice(const PredictionSettings& settings, double share = 1)
      : settings_(settings), share_(share) {}

  int reach() const override { return settings_.reach; }
  void train(const PredictedBlock<Real>& run, RunPredictors& all,
             WavefrontTrial& trial) const override;
  std::size_t stages(
      const Steps& steps,
      Callback<SegmentTrial, typename PredictorChoice::ResidualVisitor> trial) const override;
  std::vector<std::int64_t> links(const PredictedBlock<Real>& block,
                                  std::size_t channel) const override;

 private:
  PredictionSettings settings_;
  double share_;
};

}  // namespace thb::codec
