#include "encode/planner.hpp"

#include "encode/trials.hpp"

namespace thb::codec {
namespace {

using Degrees = std::array<int, 3>;

/// As a share of the corrections' step, which is about twice the bound.
constexpr double kFirstStep = 1.3;
/// The step for the calm cells beside predicted ones.
constexpr double kBesidePrediction = 1.6;

/// In bits a sample. Below it few details are not zero, and corrections come in patches.
constexpr double kSparse = 0.25;
/// There the best step is several times larger, and is sought in leaps of this ratio.
constexpr double kSparseRatio = 1.6;
/// In bits a sample. Above it finer steps and higher degrees pay, and on noise prediction wins.
constexpr double kDense = 1.2;
/// Data with fewer rough samples than this has no noise to speak of.
constexpr double kSmoothShare = 0.02;
/// In bits a sample. Data with less roughness than this is as smooth as a formula's.
constexpr double kNoiseless = 0.015;
/// Noise that falls this much with the degree is not noise, however tight the bound.
constexpr double kSteepFall = 8;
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

bool steep(const Task& task, const Noise& rough) {
  return rough.fall > kSteepFall && rough.bits >= kNoiseless && task.effort().highest_degree > 0;
}

bool is_smooth(const Task& task, const Noise& rough) {
  return rough.share < kSmoothShare || steep(task, rough);
}

/// The degrees whose trials do not count against the budget.
struct Needed {
  bool higher = true;
  bool lower = true;
};

/// Improves a spline's plan one setting at a time.
template <class Real>
class Search {
 public:
  using Cost = std::function<double(const Plan&, const Estimate&)>;

  Search(const Task& task, Trials<Real>& trials, Cost cost)
      : task_(task), trials_(trials), cost_of_(std::move(cost)) {}

  /// Keeps `other` if it is clearly better.
  bool consider(const Plan& other) {
    const Estimate tried = trials_.of(other);
    if (!(cost_of_(other, tried) < kClearlyBetter * cost) && std::isfinite(cost)) return false;
    plan = other;
    estimate = tried;
    cost = cost_of_(other, tried);
    return true;
  }

  /// Starts again from the same plan, after the trials or the corrections have changed.
  void restart() {
    cost = INFINITY;
    consider(Plan(plan));
  }

  /// Multiplies the step by `ratio`, or else divides it, for as long as that helps. Trials that are
  /// `needed` do not count against the budget.
  void climb_step(double ratio, int most_trials, bool needed = false) {
    for (const double factor : {ratio, 1 / ratio}) {
      int moves = 0;
      for (Plan other = plan; most_trials-- > 0 && (needed || trials_.affordable()); ++moves) {
        other.step *= factor;
        if (!consider(other)) break;
      }
      if (moves > 0) return;
    }
  }

  void choose_degrees(int highest, Needed needed) {
    if (task_.options.degree > 0 || highest == 0) return;
    climb_degree({0, 3}, highest, needed);
    const auto dimensions = static_cast<std::size_t>(dimensions_of(task_));
    for (std::size_t a = 0; a < dimensions && dimensions > 1 && task_.effort().degree_by_axis; ++a)
      climb_degree({a, a + 1}, 5, needed);
  }

  Plan plan;
  Estimate estimate;
  double cost = INFINITY;

 private:
  /// Changes the degree of some axes one way, for as long as that helps.
  void climb_degree(Range axes, int highest, Needed needed) {
    for (const int change : {1, -1}) {
      for (bool moved = false;; moved = true) {
        Plan other = plan;
        for (std::size_t a = axes.begin; a < axes.end; ++a) {
          const auto limit =
              static_cast<int>(std::min<std::size_t>(highest, task_.field.extent[a] - 1));
          if (other.degree[a] > 0) other.degree[a] = std::clamp(other.degree[a] + change, 1, limit);
        }
        const bool allowed = (change > 0 ? needed.higher : needed.lower) || trials_.affordable();
        if (other.degree != plan.degree && allowed && consider(other)) continue;
        if (moved) return;
        break;
      }
    }
  }

  const Task& task_;
  Trials<Real>& trials_;
  Cost cost_of_;
};

Plan first_spline(const Task& task, int degree) {
  return {.degree = degrees_for(task, degree),
          .mixing = choose_mixing(task),
          .step = kFirstStep * task.step(),
          .bit_price = kBitPrice,
          .corrections = Corrections::listed};
}

/// Predicts the cells from that roughness on, and leaves the others to the spline.
Plan predicted_plan(const Task& task, double rough_from) {
  if (task.options.exact) return {.rough_from = 0, .spline = false};
  Plan plan = first_spline(task, 3);
  plan.step = kBesidePrediction * task.step();
  if (task.options.degree == 0 && rough_from > 0) plan.degree[2] = 0;
  plan.dense = false;
  plan.rough_from = rough_from;
  plan.spline = task.samples() >= kTiny && task.options.tune != Tune::size;
  return plan;
}

/// The slowest axis of a volume or of a thin array is often unlike the others, and is then better
/// left at one coefficient a sample.
std::optional<Plan> with_slices_apart(const Task& task, Plan plan) {
  const int last = dimensions_of(task) - 1;
  if (task.options.degree > 0 || last < 1 || (last == 1 && task.field.extent[1] >= 16)) return {};
  plan.degree[last] = 0;
  return plan;
}

/// The step that usually suits data on which the first step takes `rate` bits a sample.
double usual_step(const Task& task, double rate) {
  // A signal's corrections are cheap at low rates, where they come in bursts.
  const double factor = dimensions_of(task) == 1 && rate >= kSparse && rate < 1 ? 1.08 : 0.75;
  return task.step() * std::clamp(factor * std::pow(rate, -0.42), rate < kDense ? 1.08 : 0.94, 8.0);
}

bool only_prediction_will_do(const Task& task) {
  const Lattice& lattice = task.field.lattice;
  // A large fit in doubles would take several times the memory of narrower samples.
  constexpr std::size_t kMostWideSamples = 1 << 25;
  return Steps::of(lattice).kind == Steps::Kind::floats || dimensions_of(task) == 0 ||
         (lattice.wide() && task.samples() > kMostWideSamples);
}

/// Where another degree may save a third or more of smooth data.
Needed promising_degrees(const Task& task, const Noise& rough, const Estimate& estimate) {
  const double rate = estimate.bits / static_cast<double>(task.samples());
  const bool noiseless = rough.bits < kNoiseless;
  const bool empty_or_full = dimensions_of(task) > 1 ? estimate.coarseness > 0 || rate > kDense
                                                     : estimate.coarseness > 0 && rate < 1;
  const bool edges = rough.share > 0 && rate < kSparse;
  return {.higher = noiseless || empty_or_full, .lower = edges};
}

template <class Real>
void improve_spline(const Task& task, const Noise& rough, Trials<Real>& trials,
                    Search<Real>& search) {
  const EffortSettings& effort = task.effort();
  const double rate = search.estimate.bits / static_cast<double>(task.samples());
  const bool sparse = rate < kSparse;
  // At low rates a signal's corrections come in bursts, which a list does not exploit.
  const bool bursts = dimensions_of(task) == 1 && effort.step_trials > 0 && rate < 1;
  if (sparse || bursts || effort.adaptive) search.plan.corrections = Corrections::direct;
  // The large steps that suit smooth data leave the finest levels empty.
  if (effort.adaptive) {
    if (sparse) search.plan.step *= kSparseRatio;
    search.restart();
  } else {
    search.plan.step = usual_step(task, rate);
  }
  const bool coarse = search.estimate.coarseness >= 2 || (sparse && effort.adaptive);
  const bool thinned = coarse && trials.thin_out(search.estimate.coarseness);
  // Other degrees must be compared at the same step, above all where they matter most.
  const bool compared =
      sparse || trials.affordable() || (rough.bits < kNoiseless && effort.step_trials > 0);
  if (thinned || (!effort.adaptive && compared)) search.restart();
  if (sparse)
    search.climb_step(effort.adaptive ? kSparseRatio : 1.25, effort.step_trials + 2, true);
  const bool smooth = is_smooth(task, rough) && effort.highest_degree > 0;
  const Degrees before = search.plan.degree;
  // High degrees ring at a signal's peaks, of which excerpts hold too few to show it.
  const bool peaks =
      dimensions_of(task) == 1 && rough.bits >= kNoiseless && !sparse && !steep(task, rough);
  search.choose_degrees(
      (smooth && !peaks) || task.field.lattice.wide() ? 5 : effort.highest_degree,
      smooth ? promising_degrees(task, rough, search.estimate) : Needed{false, false});
  const bool changed = search.plan.degree != before;
  if (!sparse || changed || effort.adaptive)
    search.climb_step(sparse ? std::sqrt(kSparseRatio) : 1 / 1.2, effort.step_trials, changed);
  if (effort.adaptive) search.climb_step(1.1, effort.step_trials);
  search.plan.dense = effort.adaptive || search.estimate.fine_bits > 0.1 * search.estimate.bits;
}

int first_degree(const Task& task, const Noise& rough) {
  if (task.field.lattice.wide() || steep(task, rough)) return 5;
  return rough.share < kSmoothShare / 4 ? 3 : 2;
}

template <class Real>
void try_first_splines(const Task& task, const Noise& rough, const Trials<Real>& trials,
                       Search<Real>& search) {
  const Plan first = first_spline(task, first_degree(task, rough));
  const auto apart = with_slices_apart(task, first);
  // Noise leaves little to gain from a third axis, and prediction gains that too.
  if (apart && !is_smooth(task, rough)) {
    search.consider(*apart);
    if (trials.affordable()) search.consider(first);
  } else {
    search.consider(first);
    if (apart && task.effort().highest_degree > 0) search.consider(*apart);
  }
}

/// Prediction, as the spline's rival.
struct Rival {
  Candidate candidate;
  double bits;
  double cost;
};

template <class Real>
Rival try_prediction(const Task& task, Trials<Real>& trials) {
  const auto tried = [&](double rough_from) {
    const Plan plan = predicted_plan(task, rough_from);
    const Estimate estimate = trials.of(plan);
    const double cost = cost_of(task, estimate);
    return Rival{{plan, cost / estimate.bits}, estimate.bits, cost};
  };
  Rival marked = tried(kRoughBend);
  // In a volume the slice behind may give a calm cell for nothing, where the spline pays again.
  if (task.options.exact || (dimensions_of(task) < 3 && task.options.tune != Tune::size))
    return marked;
  const Rival all = tried(0);
  return all.cost < marked.cost ? all : marked;
}

template <class Real>
std::vector<Candidate> plan_by_trials(const Task& task, const Noise& rough) {
  const EffortSettings& effort = task.effort();
  const auto samples = static_cast<double>(task.samples());
  const bool smooth = is_smooth(task, rough);
  Trials<Real> trials(task);
  std::optional<Rival> rival;
  if (!smooth) {
    rival = try_prediction(task, trials);
    if (rival->bits > kDense * samples && !trials.affordable(3)) return {rival->candidate};
  }

  Search<Real> search(task, trials,
                      [&](const Plan&, const Estimate& tried) { return cost_of(task, tried); });
  try_first_splines(task, rough, trials, search);
  const bool unrivalled = !effort.adaptive && rough.share < kSmoothShare / 4 &&
                          search.estimate.bits < kSparse / 2 * samples;
  if (!rival && !unrivalled) rival = try_prediction(task, trials);
  // Smooth data may gain much from another degree or step.
  const double give_up_ratio =
      1.1 * effort.give_up_ratio * (smooth ? effort.give_up_ratio * effort.give_up_ratio : 1);
  if (rival && search.cost > give_up_ratio * rival->cost) return {rival->candidate};
  improve_spline(task, rough, trials, search);

  std::vector<Candidate> candidates;
  if (!rival || search.cost <= effort.close_call * rival->cost)
    candidates.push_back({search.plan, search.cost / search.estimate.bits});
  if (rival && (rival->cost < effort.close_call * search.cost || candidates.empty()))
    candidates.push_back(rival->candidate);
  return candidates;
}

template <class Real>
std::vector<Candidate> first_candidates(const Task& task) {
  const EffortSettings& effort = task.effort();
  if (only_prediction_will_do(task)) return {{{.rough_from = 0, .spline = false}}};
  const Noise rough = probe_noise(task);
  const bool hurried = task.samples() < kTiny && !effort.adaptive;
  // On noise, prediction wins by about half a bit a sample. A signal's predictor reaches far back,
  // and wins on much less noise.
  const bool quick = hurried || (dimensions_of(task) == 1 && effort.step_trials == 0);
  const bool noisy =
      rough.share > (quick ? kSmoothShare : effort.noisy_share) && (hurried || !steep(task, rough));
  if (noisy || (hurried && task.options.exact)) return {{predicted_plan(task, kRoughBend)}};
  if (hurried) return {{first_spline(task, first_degree(task, rough))}};
  return plan_by_trials<Real>(task, rough);
}

}  // namespace

template <class Real>
std::vector<Candidate> plan_for_bound(const Task& task) {
  std::vector<Candidate> candidates = first_candidates<Real>(task);
  const Plan last = candidates.back().plan;
  if (std::isinf(last.rough_from)) return candidates;
  // A spline saves bytes under white noise and beside calm places, and costs some on other data.
  if (task.options.tune == Tune::size && last.rough_from > 0)
    candidates.push_back({predicted_plan(task, 0)});
  // The serial predictor often loses around holes between floats, and on very smooth data.
  if (task.effort().adaptive && task.field.lattice.wide()) {
    candidates.push_back(candidates.back());
    candidates.back().plan.serial = false;
  }
  return candidates;
}

template <class Real>
Plan plan_for_mean_error(const Task& task, double error) {
  Plan plan{.degree = degrees_for(task, 2),
            .mixing = choose_mixing(task),
            .step = 4 * error,
            .bit_price = kBitPrice};
  if (task.options.degree > 0 || task.effort().highest_degree == 0) return plan;
  // Squared errors count as bits, at the rate at which the step trades them.
  const auto cost = [&](const Plan& tried, const Estimate& estimate) {
    constexpr double kSquaresPerBit = 0.13;
    return estimate.bits + static_cast<double>(task.samples()) * estimate.mean_square *
                               task.field.lattice.step * task.field.lattice.step /
                               (kSquaresPerBit * tried.step * tried.step);
  };
  Trials<Real> trials(task);
  Search<Real> search(task, trials, cost);
  search.consider(plan);
  if (const auto apart = with_slices_apart(task, plan)) search.consider(*apart);
  search.choose_degrees(
      task.field.lattice.wide() || dimensions_of(task) == 3 ? 5 : task.effort().highest_degree, {});
  return search.plan;
}

template std::vector<Candidate> plan_for_bound<float>(const Task&);
template std::vector<Candidate> plan_for_bound<double>(const Task&);
template Plan plan_for_mean_error<float>(const Task&, double);
template Plan plan_for_mean_error<double>(const Task&, double);

}  // namespace thb::codec
