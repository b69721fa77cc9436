#include "codec/encode/planner.hpp"

#include "codec/encode/trials.hpp"

namespace thb::codec {
namespace {

using Degrees = std::array<int, 3>;

// As shares of the corrections' step, which is about twice the bound.
constexpr double kTolerance = 0.25;
constexpr double kFirstStep = 1.3;

/// In bits a sample. Below it few details are not zero, and corrections come in patches.
constexpr double kSparse = 0.25;
/// There the best step is several times larger, and is sought in leaps of this ratio.
constexpr double kSparseRatio = 1.6;
/// Data with fewer rough samples than this has no noise to speak of.
constexpr double kSmoothShare = 0.02;
/// The share of a predicted field's bits that goes to the spline under the predictions.
constexpr double kUnderlayShare = 0.025;
/// A change must save this much to be worth following.
constexpr double kClearlyBetter = 0.998;

Degrees degrees_for(const Task& task, int usual) {
  const int degree = task.options.degree > 0 ? task.options.degree : usual;
  const auto line = spline::GridSpace::of(task.field.extent, {degree, degree, degree}).line;
  return {line[0].degree, line[1].degree, line[2].degree};
}

int dimensions_of(const Task& task) {
  return spline::GridSpace::of(task.field.extent, {}).dimensions();
}

double step_of(const Task& task) {
  return Steps::of(task.field.lattice).size;
}

/// Improves a spline's plan one setting at a time.
template <class Real>
class Search {
 public:
  using Cost = std::function<double(const SplinePlan&, const Estimate&)>;

  Search(const Task& task, Trials<Real>& trials, Corrections corrections, Cost cost)
      : corrections(corrections), task_(task), trials_(trials), cost_of_(std::move(cost)) {}

  /// Keeps `other` if it is clearly better.
  bool consider(const SplinePlan& other) {
    const Estimate tried = trials_.of_spline(other, corrections);
    if (!(cost_of_(other, tried) < kClearlyBetter * cost) && std::isfinite(cost)) return false;
    plan = other;
    estimate = tried;
    cost = cost_of_(other, tried);
    return true;
  }

  /// Starts again from the same plan, after the trials or the corrections have changed.
  void restart() {
    cost = INFINITY;
    consider(SplinePlan(plan));
  }

  /// Multiplies the step by `ratio`, or else divides it, for as long as that helps.
  void climb_step(double ratio, int most_trials) {
    for (const double factor : {ratio, 1 / ratio}) {
      int moves = 0;
      for (SplinePlan other = plan; most_trials-- > 0; ++moves) {
        other.step *= factor;
        if (!consider(other)) break;
      }
      if (moves > 0) return;
    }
  }

  /// The slowest axis of a volume or of a thin array is often unlike the others.
  void try_slices_apart() {
    const int last = dimensions_of(task_) - 1;
    if (task_.options.degree > 0 || last < 1 || (last == 1 && task_.field.extent[1] >= 16)) return;
    SplinePlan other = plan;
    other.degree[last] = 0;
    consider(other);
  }

  void choose_degrees(int highest) {
    if (task_.options.degree > 0 || highest == 0) return;
    climb_degree({0, 3}, highest);
    const auto dimensions = static_cast<std::size_t>(dimensions_of(task_));
    for (std::size_t a = 0; a < dimensions && dimensions > 1 && task_.effort().degree_by_axis; ++a)
      climb_degree({a, a + 1}, 5);
  }

  Corrections corrections;
  SplinePlan plan;
  Estimate estimate;
  double cost = INFINITY;

 private:
  /// Changes the degree of some axes one way, for as long as that helps.
  void climb_degree(Range axes, int highest) {
    for (const int change : {1, -1}) {
      for (bool moved = false;; moved = true) {
        SplinePlan other = plan;
        for (std::size_t a = axes.begin; a < axes.end; ++a) {
          const auto limit =
              static_cast<int>(std::min<std::size_t>(highest, task_.field.extent[a] - 1));
          if (other.degree[a] > 0) other.degree[a] = std::clamp(other.degree[a] + change, 1, limit);
        }
        if (other.degree != plan.degree && consider(other)) continue;
        if (moved) return;
        break;
      }
    }
  }

  const Task& task_;
  Trials<Real>& trials_;
  Cost cost_of_;
};

/// Predicted corrections, expected to take `bits`, on top of a coarse spline if one is wanted.
Plan predicted_plan(const Task& task, double bits) {
  Plan plan{{}, task.effort().adaptive ? Corrections::serial : Corrections::predicted};
  // The serial predictor learns all that a coarse spline would tell it.
  const bool no_gain = task.options.tune == Tune::size && task.effort().adaptive;
  if (task.options.exact || no_gain || task.samples() < kTiny ||
      Steps::of(task.field.lattice).kind == Steps::Kind::floats) {
    return plan;
  }
  constexpr std::array<int, 4> kCoarsenessByDimensions = {0, 5, 3, 2};
  plan.spline = {.degree = degrees_for(task, 3),
                 .step = 4 * step_of(task),
                 .coarseness = kCoarsenessByDimensions[dimensions_of(task)],
                 .mixing = choose_mixing(task),
                 .most_bits = kUnderlayShare * bits};
  return plan;
}

SplinePlan first_spline(const Task& task, int degree) {
  return {.degree = degrees_for(task, degree),
          .tolerance = kTolerance * step_of(task),
          .step = kFirstStep * step_of(task),
          .mixing = choose_mixing(task)};
}

bool only_prediction_will_do(const Task& task) {
  const Lattice& lattice = task.field.lattice;
  // A large fit in doubles would take several times the memory of narrower samples.
  constexpr std::size_t kMostWideSamples = 1 << 25;
  return Steps::of(lattice).kind == Steps::Kind::floats || dimensions_of(task) == 0 ||
         (lattice.wide() && task.samples() > kMostWideSamples);
}

template <class Real>
void improve_spline(const Task& task, const Roughness& rough, Trials<Real>& trials,
                    Search<Real>& search) {
  const EffortSettings& effort = task.effort();
  const bool sparse = search.estimate.bits < kSparse * static_cast<double>(task.samples());
  // At low rates a signal's corrections come in bursts, which a list does not exploit.
  const bool bursts = dimensions_of(task) == 1 && effort.step_trials > 0 &&
                      search.estimate.bits < static_cast<double>(task.samples());
  if (sparse || bursts || effort.adaptive) search.corrections = Corrections::direct;
  // The large steps that suit smooth data leave the finest levels empty.
  if (sparse) search.plan.step *= kSparseRatio;
  if (search.corrections == Corrections::direct) search.restart();
  const bool coarse = search.estimate.coarseness >= 2 || (sparse && effort.adaptive);
  if (coarse && trials.thin_out(search.estimate.coarseness)) search.restart();
  if (sparse) search.climb_step(kSparseRatio, effort.step_trials + 2);
  const bool smooth = rough.share < kSmoothShare && effort.highest_degree > 0;
  search.choose_degrees(smooth || task.field.lattice.wide() ? 5 : effort.highest_degree);
  search.climb_step(sparse ? std::sqrt(kSparseRatio) : 1 / 1.2, effort.step_trials);
  if (effort.adaptive) search.climb_step(1.1, effort.step_trials);
  // A level finer than the details need lets the lifting improve on the projection.
  const int coarseness = std::min(search.estimate.coarseness - (effort.step_trials > 0 ? 1 : 0), 3);
  if (coarseness >= 2 && !effort.adaptive) search.plan.coarseness = coarseness;
}

}  // namespace

template <class Real>
std::vector<Candidate> plan_for_bound(const Task& task) {
  const EffortSettings& effort = task.effort();
  const auto samples = static_cast<double>(task.samples());
  if (only_prediction_will_do(task)) return {{predicted_plan(task, 0)}};
  const Roughness rough = roughness_of(task);
  // On noise, prediction wins by about half a bit a sample.
  const bool hurried = task.samples() < kTiny && !effort.adaptive;
  // A signal's predictor reaches far back, and wins on much less noise.
  const bool quick = hurried || (dimensions_of(task) == 1 && !effort.adaptive);
  if (rough.share > (quick ? kSmoothShare : effort.noisy_share) || (hurried && task.options.exact))
    return {{predicted_plan(task, rough.bits * samples)}};
  const int degree = task.field.lattice.wide() ? 5 : rough.share < kSmoothShare / 4 ? 3 : 2;
  if (hurried) return {{{first_spline(task, degree), Corrections::listed}}};

  Trials<Real> trials(task);

  Estimate rival = trials.of_prediction();
  const Plan predicted = predicted_plan(task, rival.bits);
  if (predicted.spline && task.options.tune != Tune::size) rival.bits *= 1 + kUnderlayShare;
  const double rival_cost = cost_of(task, rival);
  Search<Real> search(
      task, trials, Corrections::listed,
      [&](const SplinePlan&, const Estimate& tried) { return cost_of(task, tried); });
  search.consider(first_spline(task, degree));
  if (effort.highest_degree > 0) search.try_slices_apart();
  // Smooth data may gain much from another degree or step.
  if (search.cost > effort.hope * (rough.share < kSmoothShare ? effort.hope : 1) * rival_cost)
    return {{predicted}};
  improve_spline(task, rough, trials, search);

  std::vector<Candidate> candidates;
  if (search.cost <= effort.close_call * rival_cost) {
    candidates.push_back({{search.plan, search.corrections}, search.cost / search.estimate.bits});
  }
  if (rival_cost < effort.close_call * search.cost || candidates.empty())
    candidates.push_back({predicted, rival_cost / rival.bits});
  return candidates;
}

template <class Real>
SplinePlan plan_for_mean_error(const Task& task, double error) {
  SplinePlan plan{.degree = degrees_for(task, 2),
                  .tolerance = 0.5 * error,
                  .step = 4 * error,
                  .mixing = choose_mixing(task)};
  if (task.options.degree > 0 || task.effort().highest_degree == 0) return plan;
  // Squared errors count as bits, at the rate at which the step trades them.
  const auto cost = [&](const SplinePlan& tried, const Estimate& estimate) {
    constexpr double kSquaresPerBit = 0.13;
    return estimate.bits + static_cast<double>(task.samples()) * estimate.mean_square /
                               (kSquaresPerBit * tried.step * tried.step);
  };
  Trials<Real> trials(task);
  Search<Real> search(task, trials, Corrections::none, cost);
  search.consider(plan);
  search.choose_degrees(task.field.lattice.wide() ? 5 : task.effort().highest_degree);
  return search.plan;
}

template std::vector<Candidate> plan_for_bound<float>(const Task&);
template std::vector<Candidate> plan_for_bound<double>(const Task&);
template SplinePlan plan_for_mean_error<float>(const Task&, double);
template SplinePlan plan_for_mean_error<double>(const Task&, double);

}  // namespace thb::codec
