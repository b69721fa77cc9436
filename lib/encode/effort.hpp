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
  double excerpt_share;        ///< Of the samples, for each trial.
  double trial_budget;         ///< Trials that gain little stop once all have taken this share.
  std::size_t least_excerpts;  ///< Of a picture or a signal, where one part says little.
  std::size_t most_thinned;    ///< The samples of a very smooth field that a trial takes.
  double noisy_share;          ///< With more rough samples than this, prediction needs no trial.
  double give_up_ratio;        ///< A first spline that costs this many times more is given up.
  int step_trials;
  int highest_degree;   ///< To try without a sign that the data is very smooth; 0 tries none.
  bool degree_by_axis;  ///< Else only an axis that is unlike the others gets its own.
  double close_call;    ///< Plans whose costs differ by less than this factor are both encoded.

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
  static constexpr EffortSettings kFast = {.excerpt_share = 1.0 / 64,
                                           .trial_budget = 0.03,
                                           .least_excerpts = 1,
                                           .most_thinned = 1 << 14,
                                           .noisy_share = 0.1,
                                           .give_up_ratio = 1,
                                           .step_trials = 0,
                                           .highest_degree = 0,
                                           .degree_by_axis = false,
                                           .close_call = 1,
                                           .hole_updates = 0,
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
                                             .give_up_ratio = 1.125,
                                             .step_trials = 3,
                                             .highest_degree = 3,
                                             .degree_by_axis = false,
                                             .close_call = 1,
                                             .hole_updates = 1,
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
                                           .give_up_ratio = 1.5,
                                           .step_trials = 8,
                                           .highest_degree = 5,
                                           .degree_by_axis = true,
                                           .close_call = 1.2,
                                           .hole_updates = 1,
                                           .head_share = 1,
                                           .least_head = 8192,
                                           .most_head = 1 << 18,
                                           .adaptive = true,
                                           .prediction = {.reach = 2, .classes = true}};
  return effort == Effort::fast ? kFast : effort == Effort::normal ? kNormal : kBest;
}

}  // namespace thb::codec
