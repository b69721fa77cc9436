// Everything that an effort decides. None of it is part of the format.
#pragma once

#include "format/correct/prediction.hpp"

namespace thb::codec {

/// How hard an encoder works at its predictors.
struct PredictionSettings {
  int reach = 1;  ///< 0 to 2: how many neighbours a prediction reads.
  bool classes =
      true;  ///< Try parts of the block, and learn weights for each kind of surroundings.
};

struct EffortSettings {
  // Planning.
  double excerpt_share = 0;        ///< Of the samples, for each trial. At 0 there are none.
  double trial_budget = 0;         ///< Trials stop once all have taken this share.
  std::size_t least_excerpts = 0;  ///< Of a picture or a signal, where one part says little.
  std::size_t most_thinned = 0;    ///< The samples of a very smooth field that a trial takes.
  double noisy_share = 0;    ///< With more rough samples than this, prediction needs no trial.
  double give_up_ratio = 0;  ///< A first spline that costs this many times more is given up.
  /// Another plan is encoded too if its trial promises this share of the best cost so far.
  double second_try = 0;

  // Fitting.
  double hole_updates;  ///< For each sample; see FillOptions.

  // Coding.
  std::size_t head_share;  ///< The adaptive coder takes one detail for this many samples,
  std::size_t least_head;  ///< but at least this many,
  std::size_t most_head;   ///< and at most this many, from the coarsest level on.
  bool adaptive;           ///< It takes everything else too.
  PredictionSettings prediction;
};

inline const EffortSettings& settings_for(Effort effort) {
  static constexpr EffortSettings kFast = {.hole_updates = 0,
                                           .head_share = 512,
                                           .least_head = 512,
                                           .most_head = 1 << 13,
                                           .adaptive = false,
                                           .prediction = {.reach = 0, .classes = false}};
  static constexpr EffortSettings kNormal = {.excerpt_share = 1.0 / 48,
                                             .trial_budget = 0.12,
                                             .least_excerpts = 3,
                                             .most_thinned = 1 << 15,
                                             .noisy_share = 0.4,
                                             .give_up_ratio = 1.24,
                                             .second_try = 0.65,
                                             .hole_updates = 0.5,
                                             .head_share = 256,
                                             .least_head = 1024,
                                             .most_head = 1 << 14,
                                             .adaptive = false,
                                             .prediction = {.reach = 1, .classes = true}};
  static constexpr EffortSettings kBest = {.excerpt_share = 0.2,
                                           .trial_budget = INFINITY,
                                           .least_excerpts = 4,
                                           .most_thinned = 1 << 20,
                                           .noisy_share = 0.7,
                                           .give_up_ratio = 1.8,
                                           .second_try = 1.2,
                                           .hole_updates = 4,
                                           .head_share = 1,
                                           .least_head = 8192,
                                           .most_head = 1 << 18,
                                           .adaptive = true,
                                           .prediction = {.reach = 2, .classes = true}};
  return effort == Effort::fast ? kFast : effort == Effort::normal ? kNormal : kBest;
}

}  // namespace thb::codec
