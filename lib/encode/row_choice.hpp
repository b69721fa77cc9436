// The encoder's choice of a predictor for rounded corrections.
#pragma once

#include "format/correct/rounded.hpp"

namespace thb::codec {

/// One for each channel, by least squares on a few short runs of samples.
std::vector<RowPredictor> choose_row_predictors(const CorrectedBlock<float>& block);

}  // namespace thb::codec
