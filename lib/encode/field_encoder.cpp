#include "encode/field_encoder.hpp"

#include "encode/frame_encoder.hpp"
#include "encode/planner.hpp"

namespace thb::codec {
namespace {

// Shares of the time, for the progress bar.
constexpr double kPlanningShare = 0.1;
constexpr double kFittingShare = 0.25;

template <class Real>
std::optional<EncodedField> within_bound(Task task) {
  const std::vector<Candidate> candidates = plan_for_bound<Real>(task);
  task.options.stage.advance(kPlanningShare);
  task.options.stage = task.options.stage.part(1 - kPlanningShare);
  std::optional<EncodedField> best;
  double least_cost = INFINITY;
  for (const Candidate& candidate : candidates) {
    if (task.options.only_predicted && std::isinf(candidate.plan.rough_from)) {
      if (!best) break;
      continue;
    }
    if (candidate.expected_cost > task.effort().second_try * least_cost) continue;
    EncodedField encoded = encode_plan<Real>(task, candidate.plan);
    task.options.stage = task.options.stage.part(0);
    // A wide step can miss by whole patches that its trials did not show.
    constexpr double kWideStep = 3, kNarrower = 0.75;
    Plan narrower = candidate.plan;
    while (narrower.step > kWideStep * task.step() && narrower.corrections == Corrections::direct &&
           5 * encoded.correction_bytes > encoded.bytes.size()) {
      narrower.step *= kNarrower;
      EncodedField again = encode_plan<Real>(task, narrower);
      if (again.bytes.size() >= encoded.bytes.size()) break;
      encoded = std::move(again);
    }
    const double cost = candidate.error_factor * 8 * static_cast<double>(encoded.bytes.size());
    if (best && !(cost < least_cost)) continue;
    least_cost = cost;
    best = std::move(encoded);
  }
  return best;
}

/// Seeks the largest step of a spline at which the squared errors sum to at most a budget.
template <class Real>
class BudgetSearch {
 public:
  BudgetSearch(const Task& task, const LiftedSpline<Real>& spline, double budget)
      : task_(task), spline_(spline), budget_(budget) {}

  /// 0 if none is found.
  double from(double step) {
    Point below, above;
    for (int trial = 0; trial < kMostTrials && step > 0 && !done_; ++trial) {
      const Point point = measure(step);
      (point.share <= 1 ? below : above) = point;
      // Errors grow with a power of the step between 1 and 2; the later trials take bolder leaps.
      step =
          below.step > 0 && above.step > 0
              ? step_between(below, above, trial % 4 == 3)
              : point.step * std::pow(std::clamp(kAim / point.share, 0.1, 10.0), 0.7 + 0.3 * trial);
    }
    if (best_.step > 0) try_nearby(best_.step);
    return best_.step;
  }

 private:
  static constexpr int kMostTrials = 24;
  static constexpr double kCloseEnough = 0.99;  // 0.04 dB
  static constexpr double kAim = (1 + kCloseEnough) / 2;

  struct Point {
    double step = 0;
    double share = 0;  // Of the budget.
  };

  Point measure(double step) {
    auto rounded = copy_of(spline_);
    mark_and_round(rounded, std::clamp(step, 0x1p-30, 0x1p50), kBitPrice, task_.options.threads);
    const double share = squares_left(task_, rounded) / budget_;
    if (share <= 1 && share >= best_.share) best_ = {rounded.step, share};
    const bool empty = std::ranges::max(rounded.totals, {}, &Quantised::nonzero).nonzero == 0;
    done_ = share <= 1 && (share >= kCloseEnough || empty);
    return {rounded.step, share};
  }

  /// 0 if a file can hold none.
  static double step_between(const Point& below, const Point& above, bool halfway) {
    const double along = below.share > 0 && !halfway
                             ? std::log(kAim / below.share) / std::log(above.share / below.share)
                             : 0.5;
    for (const double power : {std::clamp(along, 0.1, 0.9), 0.5}) {
      const double step = storable_step(below.step * std::pow(above.step / below.step, power));
      if (step != below.step && step != above.step) return step;
    }
    return 0;
  }

  /// The error jumps where a large detail does, and with few details it may fall as the step grows.
  void try_nearby(double step) {
    for (int trial = 1; trial <= kMostTrials && !done_; ++trial)
      measure(step * (1 + (trial % 2 == 0 ? 0x1p-8 : -0x1p-8) * trial));
  }

  const Task& task_;
  const LiftedSpline<Real>& spline_;
  double budget_;
  Point best_;
  bool done_ = false;
};

template <class Real>
std::optional<EncodedField> near_error(Task task, double error, double budget) {
  const Plan plan = plan_for_mean_error<Real>(task, error);
  auto spline = fit_and_lift<Real>(task, plan);
  task.options.stage.advance(kFittingShare);
  const double step = BudgetSearch<Real>(task, spline, budget).from(plan.step);
  if (step == 0) return {};
  task.options.stage.advance((1 - kFittingShare) / 2);
  task.options.stage = task.options.stage.part((1 - kFittingShare) / 2);
  mark_and_round(spline, step, kBitPrice, task.options.threads);
  return encode_frame(task, Corrections::none, &spline);
}

}  // namespace

template <class Real>
EncodedField encode_plan(Task task, Plan plan) {
  const Corrections predicted =
      task.effort().adaptive && plan.serial ? Corrections::serial : Corrections::predicted;
  const std::vector<Roughness> roughness = plan.rough_from > 0 && std::isfinite(plan.rough_from)
                                               ? measure_roughness<Real>(task)
                                               : std::vector<Roughness>();
  const Cells cells = mark_cells(task.field, roughness, plan);
  if (cells.share == 1 && !plan.spline) return encode_frame<Real>(task, predicted, nullptr);
  // Slices are left apart for the sake of calm cells. Without any, one spline is smaller.
  if (cells.share == 1 && task.options.degree == 0)
    plan.degree = spline::GridSpace::of(task.field.extent, {3, 3, 3}).degrees();
  auto spline = fit_and_lift<Real>(task, plan, cells);
  mark_and_round(spline, plan.step, plan.bit_price, task.options.threads);
  task.options.stage.advance(kFittingShare);
  task.options.stage = task.options.stage.part(1 - kFittingShare);
  return encode_frame(task, cells.share > 0 ? predicted : plan.corrections, &spline, cells);
}

template EncodedField encode_plan<float>(Task, Plan);
template EncodedField encode_plan<double>(Task, Plan);

std::optional<EncodedField> encode_field(const Field& field, const FieldSource& source,
                                         const FieldOptions& options) {
  return (field.lattice.wide() ? within_bound<double>
                               : within_bound<float>)({field, &source, options});
}

std::optional<EncodedField> encode_field_near(const Field& field, const FieldSource& source,
                                              double error, double budget,
                                              const FieldOptions& options) {
  return (field.lattice.wide() ? near_error<double> : near_error<float>)({field, &source, options},
                                                                         error, budget);
}

}  // namespace thb::codec
