#include "encode/planner.hpp"

#include "encode/trials.hpp"

namespace thb::codec {
namespace {

using Degrees = std::array<int, 3>;

/// As a share of the corrections' step, which is about twice the bound.
constexpr double kFirstStep = 1.3;
/// The step for the calm cells beside predicted ones.
constexpr double kBesidePrediction = 1.6;

/// A change must save this much to be worth following.
constexpr double kClearlyBetter = 0.998;

Degrees degrees_for(const Task& task, int usual) {
  const int degree = task.options.degree > 0 ? task.options.degree : usual;
  return spline::GridSpace::of(task.field.extent, {degree, degree, degree}).degrees();
}

int dimensions_of(const Task& task) {
  return spline::GridSpace::of(task.field.extent, {}).dimensions();
}

/// Keeps the cheapest of the plans that it is shown, and improves it one setting at a time.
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

  /// Starts again from the same plan, after it or the trials have changed.
  void restart() {
    cost = INFINITY;
    consider(Plan(plan));
  }

  /// Changes the plan one way for as long as that helps, or else the other way. change(plan, 1 or
  /// -1) returns false where it can go no further.
  bool climb(const std::function<bool(Plan&, int)>& change) {
    for (const int way : {1, -1}) {
      int moves = 0;
      for (Plan other = plan; trials_.affordable() && change(other, way); ++moves) {
        const double before = cost;
        if (!consider(other)) break;
        // A large gain promises another.
        if (cost < 0.9 * before) trials_.allow(3);
      }
      if (moves > 0) return true;
    }
    return false;
  }

  bool climb_step(double ratio) {
    return climb([=](Plan& other, int way) { return (other.step *= std::pow(ratio, way)) > 0; });
  }

  bool climb_degrees() {
    if (task_.options.degree > 0) return false;
    bool moved = climb_degree({0, 3});
    const auto dimensions = static_cast<std::size_t>(dimensions_of(task_));
    for (std::size_t a = 0; a < dimensions && dimensions > 1 && task_.effort().adaptive; ++a)
      moved |= climb_degree({a, a + 1});
    return moved;
  }

  Candidate candidate() const { return {plan, cost / estimate.bits, cost}; }

  Plan plan;
  Estimate estimate;
  double cost = INFINITY;

 private:
  bool climb_degree(Range axes) {
    return climb([&](Plan& other, int way) {
      const Degrees before = other.degree;
      for (std::size_t a = axes.begin; a < axes.end; ++a) {
        const auto limit = static_cast<int>(std::min<std::size_t>(5, task_.field.extent[a] - 1));
        if (before[a] > 0) other.degree[a] = std::clamp(before[a] + way, 1, limit);
      }
      return other.degree != before;
    });
  }

  const Task& task_;
  Trials<Real>& trials_;
  Cost cost_of_;
};

/// The slowest axis of a volume or of a thin array is often unlike the others, and is then better
/// left at one coefficient a sample.
std::optional<Plan> with_slices_apart(const Task& task, Plan plan) {
  const int last = dimensions_of(task) - 1;
  if (task.options.degree > 0 || last < 1 || (last == 1 && task.field.extent[1] >= 16)) return {};
  plan.degree[last] = 0;
  return plan;
}

/// A spline on the coarse levels alone, and every sample rounded to steps from it.
Plan rounded_plan(const Task& task, const Noise& noise) {
  Plan plan = spline_plan(task, std::min(noise.degree(task), 3));
  // Details below the noise would only be paid for twice.
  plan.step = kBesidePrediction * task.step() * std::max(1.0, std::exp2(noise.bits - 1.5));
  plan.dense = false;
  plan.corrections = Corrections::rounded;
  return with_slices_apart(task, plan).value_or(plan);
}

bool only_prediction_will_do(const Task& task) {
  const Lattice& lattice = task.field.lattice;
  // A large fit in doubles would take several times the memory of narrower samples.
  constexpr std::size_t kMostWideSamples = 1 << 25;
  return Steps::of(lattice).kind == Steps::Kind::floats || dimensions_of(task) == 0 ||
         is_lines(task.field) || (lattice.wide() && task.samples() > kMostWideSamples);
}

/// From the first trial of a spline, seeks its step and its degrees.
template <class Real>
void improve_spline(const Task& task, Trials<Real>& trials, Search<Real>& search) {
  const bool adaptive = task.effort().adaptive;
  const double rate = search.estimate.bits / static_cast<double>(task.samples());
  // At low rates corrections come in bursts along a signal, and along the edges of holes, which a
  // list does not exploit.
  if (adaptive || rate < kSparse * (dimensions_of(task) == 1 ? 4 : task.field.holes ? 2 : 1))
    search.plan.corrections = Corrections::direct;
  search.plan.step = kUsualStep.at(rate) * task.step();
  // At higher rates, the bits go to details that a thinned field lacks.
  if (rate < kSparse && (adaptive || search.estimate.coarseness >= 2))
    trials.thin_out(search.estimate.coarseness);
  // The fewer bits are left, the larger the share of them that a setting decides.
  if (rate < kSparse || search.estimate.coarseness > 0) trials.allow(10);
  if (trials.affordable(2)) {
    search.restart();
    const double ratio = rate < kSparse ? 1.3 : 1.2;
    if (rate < kSparse) search.climb_step(ratio);
    if (search.climb_degrees() || rate >= kSparse) search.climb_step(ratio);
    if (adaptive) search.climb_step(1.1);
  }
  search.plan.dense = adaptive || search.estimate.fine_bits > 0.1 * search.estimate.bits;
}

template <class Real>
std::vector<Candidate> plan_by_trials(const Task& task, const Noise& noise) {
  const EffortSettings& effort = task.effort();
  Trials<Real> trials(task);
  const auto cost = [&](const Plan&, const Estimate& tried) { return cost_of(task, tried); };
  Search<Real> spline(task, trials, cost), prediction(task, trials, cost);

  Plan first = spline_plan(task, noise.degree(task));
  first.smooth = noise.smooth();
  spline.consider(first);
  if (const auto apart = with_slices_apart(task, first)) spline.consider(*apart);
  // Prediction takes more than this for any sample that it does not leave to the spline.
  constexpr double kLeastPredicted = 0.125;
  if (effort.adaptive || task.options.exact || !noise.smooth() ||
      spline.estimate.bits > kLeastPredicted * static_cast<double>(task.samples())) {
    prediction.consider(predicted_plan(task, kRoughBend));
    if (task.options.tune == Tune::size && !task.options.exact)
      prediction.consider(predicted_plan(task, 0));
  }
  // Smooth data may gain much from another degree or step.
  if (spline.cost <= std::pow(effort.give_up_ratio, noise.smooth() ? 2 : 1) * prediction.cost) {
    if (noise.smooth()) trials.allow(4);
    improve_spline(task, trials, spline);
  }
  if (std::isinf(prediction.cost)) return {spline.candidate()};
  if (spline.cost <= prediction.cost) return {spline.candidate(), prediction.candidate()};
  return {prediction.candidate(), spline.candidate()};
}

template <class Real>
std::vector<Candidate> first_candidates(const Task& task) {
  const EffortSettings& effort = task.effort();
  if (only_prediction_will_do(task)) return {{{.rough_from = 0, .spline = false}}};
  const Noise noise = probe_noise(task);
  const bool tiny = task.samples() < kTiny;
  if (effort.excerpt_share == 0 || (tiny && !effort.adaptive)) {
    constexpr std::size_t kShortestRow = 16;
    const Extent extent = task.field.extent;
    if (!tiny && !task.field.lattice.wide() && extent[0] >= kShortestRow && extent[1] >= 4)
      return {{rounded_plan(task, noise)}};
    return {{noise.smooth() && !task.options.exact ? spline_plan(task, noise.degree(task))
                                                   : predicted_plan(task, kRoughBend)}};
  }
  // On noise, prediction wins by about half a bit a sample.
  if (noise.share > effort.noisy_share && !noise.smooth())
    return {{predicted_plan(task, kRoughBend)}};
  return plan_by_trials<Real>(task, noise);
}

}  // namespace

Plan spline_plan(const Task& task, int degree) {
  return {.degree = degrees_for(task, degree),
          .mixing = choose_mixing(task),
          .step = kFirstStep * task.step(),
          .bit_price = kBitPrice,
          .corrections = Corrections::listed};
}

Plan predicted_plan(const Task& task, double rough_from) {
  if (task.options.exact) return {.rough_from = 0, .spline = false};
  Plan plan = spline_plan(task, 3);
  plan.step = kBesidePrediction * task.step();
  if (task.options.degree == 0 && rough_from > 0) plan.degree[2] = 0;
  plan.dense = false;
  plan.rough_from = rough_from;
  plan.spline = task.samples() >= kTiny && task.options.tune != Tune::size;
  return plan;
}

template <class Real>
std::vector<Candidate> plan_for_bound(const Task& task) {
  std::vector<Candidate> candidates = first_candidates<Real>(task);
  const auto predicted = std::ranges::find_if(
      candidates, [](const Candidate& one) { return std::isfinite(one.plan.rough_from); });
  if (predicted == candidates.end()) return candidates;
  Candidate variant = *predicted;
  // A spline saves bytes under white noise and beside calm places, and costs some on other data.
  if (task.options.tune == Tune::size && variant.plan.rough_from > 0) {
    variant.plan = predicted_plan(task, 0);
    candidates.push_back(variant);
  }
  // The serial predictor often loses around holes between floats, on very smooth data, and where
  // each slice wants its own weights.
  if (task.effort().adaptive && (task.field.lattice.wide() || task.field.extent[2] > 3)) {
    variant.plan.serial = false;
    candidates.push_back(variant);
  }
  return candidates;
}

template <class Real>
Plan plan_for_mean_error(const Task& task, double error) {
  Plan plan{.degree = degrees_for(task, 2),
            .mixing = choose_mixing(task),
            .step = 4 * error,
            .bit_price = kBitPrice};
  if (task.options.degree > 0 || task.effort().excerpt_share == 0) return plan;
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
  trials.allow(4);
  search.climb_degrees();
  return search.plan;
}

template std::vector<Candidate> plan_for_bound<float>(const Task&);
template std::vector<Candidate> plan_for_bound<double>(const Task&);
template Plan plan_for_mean_error<float>(const Task&, double);
template Plan plan_for_mean_error<double>(const Task&, double);

}  // namespace thb::codec
