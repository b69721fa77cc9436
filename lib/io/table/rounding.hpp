// Numbers in text have few digits, and should come back so. Part of a column's bound is therefore
// set aside for rounding the decoded values, and the codec gets the rest.
#pragma once

#include "io/dataset.hpp"

namespace thb::io {

struct RoundingPlan {
  Rounding rounding;
  double codec_bound = 0;  ///< With this the rounded values stay within `rounding.bound`.
};

/// For a column of `values`, all finite, that may each move by `bound`. The values `exact` come
/// from the codec unchanged, and must stay so. So do the `shared` ones, which no other may take.
RoundingPlan plan_rounding(std::span<const double> values, double bound,
                           std::span<const double> exact, std::span<const double> shared);

/// The same where each may move by the share `bound` of its size. So is `codec_bound` a share, and
/// it is the same for every column.
RoundingPlan plan_pointwise_rounding(std::span<const double> values, double bound,
                                     std::span<const double> exact);

/// How far rounding may take a value beyond the error that the codec measured.
double rounding_reach(const Rounding& rounding);

/// Rounds the decoded numbers of a table, whose first column is `first_column` of the whole.
void apply_rounding(Dataset& dataset, std::size_t first_column);

}  // namespace thb::io
