#include "codec/v1/targets.hpp"

#include "base/view.hpp"
#include "codec/v1/planner.hpp"

namespace thb::codec::v1 {
namespace {

Task make_task(const Volume& samples, const Census& census, ValueMap map, Promise promise,
               const CompressOptions& options) {
  return {samples, std::move(map), census.ordinary.ordinary < samples.samples(),
          promise, options.effort, options.threads};
}

template <class Real>
EncodedFrame within(Task task, int degree, const Stage& stage) {
  const auto plans = plan_for_bound<Real>(task, degree);
  stage.advance(0.1);
  const Stage each = stage.part(0.9 / static_cast<double>(plans.size()));
  task.stage = each.part(0.75);
  EncodedFrame best;
  const auto attempt = [&](const Plan& plan) {
    auto spline = fit_and_lift<Real>(task.samples, task.map, task.specials, plan, task.threads);
    quantise_spline(spline, plan.step, task.threads);
    each.advance(0.25);
    auto frame = encode_frame(task, plan, spline);
    if (best.bytes.empty() || frame.bytes.size() < best.bytes.size()) best = std::move(frame);
  };
  for (const Plan& plan : plans) attempt(plan);
  // Many corrections mean that the excerpts missed fine detail, so the fit must go deeper.
  if (Plan deeper = plans[0]; deeper.depth > 0 && 3 * best.correction_bytes > best.bytes.size()) {
    deeper.depth = 0;
    attempt(deeper);
  }
  return best;
}

/// Searches for the largest step whose squared errors sum to at most `budget`.
template <class Real>
std::optional<EncodedFrame> near(Task task, int degree, double error, double budget,
                                 const Stage& stage) {
  constexpr int kMostTrials = 24;
  constexpr double kCloseEnough = 0.992;  // 0.035 dB
  Plan plan = plan_for_mean_error<Real>(task, degree, error);
  auto spline = fit_and_lift<Real>(task.samples, task.map, task.specials, plan, task.threads);
  stage.advance(0.2);

  struct Point {
    double step = 0;
    double share = 0;  // Of the budget.
  };
  Point below, above, best;
  double step = plan.step;
  for (int trial = 0; trial < kMostTrials && best.share < kCloseEnough; ++trial) {
    plan.step = shortened(std::clamp(step, 0x1p-30, 0x1p50), 20);
    auto rounded = copy_of(spline);
    quantise_spline(rounded, plan.step, task.threads);
    const Point point{plan.step, measure_spline(task, plan, rounded).squares / budget};
    (point.share <= 1 ? below : above) = point;
    if (point.share <= 1 && point.share >= best.share) best = point;
    if (point.share <= 1 && std::ranges::max(rounded.nonzero) == 0) break;

    const double aim = (1 + kCloseEnough) / 2;
    if (below.step == 0 || above.step == 0) {
      // Errors grow with a power of the step between 1 and 2; the later trials take bolder leaps.
      step = point.step * std::pow(std::clamp(aim / point.share, 0.1, 10.0), 0.7 + 0.3 * trial);
    } else {
      const double along =
          below.share > 0 ? std::log(aim / below.share) / std::log(above.share / below.share) : 0.5;
      step = below.step * std::pow(above.step / below.step,
                                   trial % 4 == 3 ? 0.5 : std::clamp(along, 0.02, 0.98));
    }
  }
  if (best.step == 0) return {};
  stage.advance(0.4);
  task.stage = stage.part(0.4);
  plan.step = best.step;
  quantise_spline(spline, plan.step, task.threads);
  return encode_frame(task, plan, spline);
}

}  // namespace

EncodedFrame encode_within(const Volume& samples, const Census& census, double bound,
                           const CompressOptions& options, const Stage& stage) {
  const Task task =
      make_task(samples, census, choose_map(samples, census, bound), {bound}, options);
  return (task.map.wide() ? within<double> : within<float>)(task, options.degree, stage);
}

EncodedFrame encode_near(const Volume& samples, const Census& census, double error,
                         const CompressOptions& options, const Stage& stage) {
  const Task task = make_task(samples, census, choose_uncorrected_map(samples, census, error),
                              {INFINITY, true}, options);
  const double working = error / task.map.unit;
  const double budget = working * working * static_cast<double>(census.ordinary.ordinary);
  // Below a whole unit in all, or the precision of doubles, only exact values will do.
  if (task.map.least < task.map.greatest && working > 0x1p-28 &&
      (is_float(samples.dtype) || budget >= 1)) {
    auto frame =
        (task.map.wide() ? near<double> : near<float>)(task, options.degree,
                                                       std::min(working, 0x1p34), budget, stage);
    if (frame) return std::move(*frame);
  }
  return encode_within(samples, census, 0, options, stage);
}

}  // namespace thb::codec::v1
