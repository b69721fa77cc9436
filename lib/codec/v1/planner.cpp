#include "codec/v1/planner.hpp"

#include "base/parallel.hpp"
#include "codec/v1/excerpts.hpp"

namespace thb::codec::v1 {
namespace {

using Degrees = std::array<int, 3>;

// As shares of the corrections' step, which is about twice the bound.
constexpr double kTolerance = 0.25;
constexpr double kFirstStep = 1.3;

// In bits a sample: below this, few details and corrections are not zero.
constexpr double kSparse = 0.25;

struct Scored {
  Plan plan;
  double cost = INFINITY;  // Bits a sample.
  int finest = 0;          // Of the scales that had details.
};

template <class Real>
class Search {
 public:
  explicit Search(const Task& task) : task_(task) {
    const double share = task.effort == Effort::fast     ? 1.0 / 64
                         : task.effort == Effort::normal ? 1.0 / 24
                                                         : 0.2;
    // One part of a picture says little about the rest; a part of a volume is larger and says more.
    const std::size_t least_parts =
        task.effort == Effort::fast || task.samples.extent[2] > 1 ? 1 : 4;
    const Excerpts excerpts = choose_excerpts(task.samples, task.map, share, least_parts);
    busy_ = excerpts.busy;
    for (const Volume& excerpt : excerpts.parts) {
      parts_.push_back({excerpt, task.map, task.specials, task.promise, task.effort});
      samples_ += static_cast<double>(excerpt.samples());
    }
  }

  double busy() const { return busy_; }

  /// Squared errors count as bits too, at the rate at which the plan's step trades them.
  Scored trial(const Plan& plan) {
    if (fits_.empty() || plan.degree != fitted_.degree || plan.tolerance != fitted_.tolerance) {
      fits_.assign(parts_.size(), nullptr);
      fitted_ = plan;
      parallel_for(parts_.size(), task_.threads, [&](std::size_t i) {
        fits_[i] = std::make_shared<LiftedSpline<Real>>(
            fit_and_lift<Real>(parts_[i].samples, task_.map, task_.specials, plan, 1));
      });
    }
    Estimate estimate;
    int finest = INT32_MAX;
    for (std::size_t i = 0; i < parts_.size(); ++i) {
      auto spline = copy_of(*fits_[i]);
      quantise_spline(spline, plan.step, 1);
      estimate.add(parts_[i], plan, spline);
      finest = std::min(finest, spline.finest);
    }
    constexpr double kSquaresPerBit = 0.13;
    const double cost =
        (estimate.bits() + estimate.squares() / (kSquaresPerBit * plan.step * plan.step)) /
        samples_;
    return {plan, cost, finest};
  }

  /// Keeps `plan` if it is clearly better.
  bool improve(Scored& best, const Plan& plan) {
    Scored scored = trial(plan);
    if (!(scored.cost < 0.998 * best.cost)) return false;
    best = std::move(scored);
    return true;
  }

  void climb_step(Scored& best, double ratio, int most_trials) {
    for (const double factor : {ratio, 1 / ratio}) {
      int moves = 0;
      for (Plan plan = best.plan; most_trials-- > 0; ++moves) {
        plan.step = shortened(plan.step * factor, 4);
        if (!improve(best, plan)) break;
      }
      if (moves > 0) return;
    }
  }

  /// Changes the degree of the axes in `axes`, a bit mask, one way for as long as that helps.
  void climb_degree(Scored& best, unsigned axes, int lowest, int highest) {
    for (const int change : {1, -1}) {
      for (bool moved = false;; moved = true) {
        Plan plan = best.plan;
        for (int a = 0; a < 3; ++a) {
          const int limit =
              static_cast<int>(std::min<std::size_t>(highest, task_.samples.extent[a] - 1));
          if ((axes >> a & 1) != 0)
            plan.degree[a] = std::min(std::max(plan.degree[a] + change, lowest), limit);
        }
        if (plan.degree != best.plan.degree && improve(best, plan)) continue;
        if (moved) return;
        break;
      }
    }
  }

  void choose_degrees(Scored& best) {
    if (task_.effort == Effort::fast && !task_.map.wide()) return;
    const bool high = task_.effort == Effort::best || task_.map.wide() || best.plan.degree[0] > 3;
    climb_degree(best, 7, 1, high ? 5 : 3);
    // The slowest axis is the one that is often unlike the others.
    const int dimensions = spline::GridSpace::of(task_.samples.extent, {}).dimensions();
    const bool odd_one = dimensions == 3 || task_.samples.extent[1] < Arrangement::kThin;
    for (int a = dimensions - 1; a >= 0 && dimensions > 1; --a) {
      if (task_.effort == Effort::best || (a == dimensions - 1 && odd_one))
        climb_degree(best, 1U << a, a > 0 ? 0 : 1, 5);
    }
  }

 private:
  const Task& task_;
  std::vector<Task> parts_;
  double samples_ = 0;
  double busy_ = 1;
  Plan fitted_;
  std::vector<std::shared_ptr<LiftedSpline<Real>>> fits_;
};

Degrees degrees_for(const Task& task, int degree) {
  const auto line = spline::GridSpace::of(task.samples.extent, {degree, degree, degree}).line;
  return {line[0].degree, line[1].degree, line[2].degree};
}

/// Tables need rows to work on, and enough samples to pay for describing them.
bool suits_tables(const Task& task) {
  constexpr std::size_t kLeastSamples = 1 << 14;
  return !task.map.wide() && task.samples.extent[1] >= Arrangement::kThin &&
         task.samples.samples() > kLeastSamples;
}

/// The spline stays at its coarsest level, and the corrections are predicted.
Plan predicted_plan(const Task& task, int degree) {
  // In 8-bit images exactly flat areas are common, and a curved trend would hide them.
  Plan plan{degrees_for(task, degree > 0                     ? degree
                              : size_of(task.map.dtype) == 1 ? 1
                                                             : 3),
            INFINITY};
  const double accuracy = std::max(task.map.step, (task.map.high() - task.map.low()) / 64);
  plan.step = shortened(
      std::max(accuracy, 0x1p-20) * std::sqrt(static_cast<double>(volume(task.samples.extent))), 1);
  plan.corrections = suits_tables(task) ? Corrections::wavefront : Corrections::serial;
  plan.order = task.effort == Effort::fast ? 0 : 1;
  return plan;
}

/// Swaps in the slow coders where the effort asks for them.
Plan finished(const Task& task, Plan plan) {
  if (!task.adaptive()) return plan;
  if (plan.corrections == Corrections::listed) plan.corrections = Corrections::direct;
  if (plan.corrections >= Corrections::serial) {
    plan.corrections = Corrections::serial;
    plan.order = 2;
  }
  return plan;
}

bool only_prediction_will_do(const Task& task) {
  const ValueMap& map = task.map;
  // Direct corrections cannot follow the spacing of floats.
  if (map.kind == ValueMap::Kind::precise && map.counted_from() <= std::max(-map.low(), map.high()))
    return true;
  // A large fit in doubles would take several times the memory of narrower samples.
  return map.wide() && map.dtype != Dtype::f64 && task.samples.samples() > 1 << 23;
}

/// Improves the step, degrees, tolerance and depth of a plan with direct corrections.
template <class Real>
void refine_plan(const Task& task, Search<Real>& search, bool free_degree, Scored& fitted) {
  const bool fast = task.effort == Effort::fast;
  const bool best = task.effort == Effort::best;
  const bool sparse = fitted.cost < kSparse;
  // Few corrections come in patches, which the slower coder describes far better than a list.
  if (fitted.plan.corrections == Corrections::listed && (sparse || task.adaptive())) {
    fitted.plan.corrections = Corrections::direct;
    if (best) fitted = search.trial(fitted.plan);
  }
  if (sparse) search.climb_step(fitted, fast ? 2 : 1.6, fast ? 2 : 4);
  // On a thumbnail each trial costs as much as the encoding, and a new degree's matrices more.
  const bool worthwhile = best || volume(task.samples.extent) > 1 << 12;
  if (free_degree && (worthwhile || task.map.wide())) search.choose_degrees(fitted);
  if (!sparse && !fast && worthwhile) search.climb_step(fitted, 1.25, 4);
  if (best) {
    search.climb_step(fitted, 1.15, 4);
    for (const double factor : {1.6, 0.3}) {
      Plan plan = fitted.plan;
      plan.tolerance *= factor;
      if (search.improve(fitted, plan)) break;
    }
  } else if (!task.specials) {
    // A level finer than the details need lets the lifting improve on the projection.
    const int depth = std::min(fitted.finest - (fast ? 0 : 1), 3);
    if (depth >= 2) fitted.plan.depth = depth;
  }
}

template <class Real>
std::vector<Plan> candidates(const Task& task, int degree) {
  const ValueMap& map = task.map;
  const bool fast = task.effort == Effort::fast;
  const bool best = task.effort == Effort::best;
  const Plan predicted = predicted_plan(task, degree);
  if (only_prediction_will_do(task)) return {predicted};
  // On noise, prediction wins by about half a bit a sample, and needs no trial.
  const double rough = rough_share(task.samples, map);
  if (rough > (fast ? 0.1 : best ? 0.7 : 0.4)) return {predicted};

  Search<Real> search(task);
  const int usual_degree = map.wide() ? 5 : 2;
  Scored fitted = search.trial({degrees_for(task, degree > 0 ? degree : usual_degree),
                                kTolerance * map.step, shortened(kFirstStep * map.step, 4),
                                suits_tables(task) ? Corrections::listed : Corrections::direct, 0,
                                choose_mixing(task.samples, map)});
  const bool sparse = fitted.cost < kSparse;
  // Prediction feeds on its own rounding, so it cannot win on smooth data at such rates. On the
  // flat areas and sharp edges of whole numbers it can.
  const bool unopposed = sparse && !best && map.kind != ValueMap::Kind::whole && fitted.finest > 0;
  const Scored rival = unopposed ? Scored{} : search.trial(predicted);
  // Data that is costly though it has no noise is what high degrees are for.
  if (degree == 0 && rough < 0.02 && !sparse && fitted.cost > 0.9 * rival.cost) {
    Plan smoother = fitted.plan;
    smoother.degree = degrees_for(task, 4);
    search.improve(fitted, smoother);
  }
  // Excerpts are the busy parts. At low rates prediction also drifts, at a cost, in the quiet ones.
  const bool drifts = !fast && (search.busy() * rival.cost < 2 * kSparse ||
                                (rough < 0.02 && rival.cost < 4 * kSparse));
  const double hope = map.wide() || sparse || drifts ? 4 : fast ? 1 : best ? 1.35 : 1.2;
  if (fitted.cost > hope * rival.cost) return {predicted};

  refine_plan(task, search, degree == 0, fitted);
  const double ratio = fitted.cost / rival.cost;
  if (ratio > 0.88 && (drifts || (best && ratio < 1.15))) return {fitted.plan, predicted};
  // A tie goes to the spline, whose errors are mostly far below the bound.
  if (ratio >= 1.02) return {predicted};
  if (!best || !sparse) return {fitted.plan};
  // A long search can overfit excerpts of so few bits, and a second opinion is cheap here.
  Task plainer = task;
  plainer.effort = Effort::normal;
  return {fitted.plan, candidates<Real>(plainer, degree)[0]};
}

}  // namespace

template <class Real>
std::vector<Plan> plan_for_bound(const Task& task, int degree) {
  if (task.map.least == task.map.greatest && task.map.kind == ValueMap::Kind::whole) {
    return {{degrees_for(task, std::max(degree, 1)), INFINITY}};
  }
  auto plans = candidates<Real>(task, degree);
  for (Plan& plan : plans) plan = finished(task, plan);
  return plans;
}

template <class Real>
Plan plan_for_mean_error(const Task& task, int degree, double error) {
  Scored best{{degrees_for(task, degree > 0 ? degree : 2), 0.5 * error, 4 * error,
               Corrections::none, 0, choose_mixing(task.samples, task.map)}};
  if (degree == 0 && task.effort != Effort::fast) {
    Search<Real> search(task);
    best = search.trial(best.plan);
    search.choose_degrees(best);
  }
  return best.plan;
}

template std::vector<Plan> plan_for_bound<float>(const Task&, int);
template std::vector<Plan> plan_for_bound<double>(const Task&, int);
template Plan plan_for_mean_error<float>(const Task&, int, double);
template Plan plan_for_mean_error<double>(const Task&, int, double);

}  // namespace thb::codec::v1
