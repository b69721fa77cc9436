#include "fit/loop.hpp"

#include "base/text.hpp"
#include "fit/conform.hpp"
#include "fit/refine.hpp"
#include "project/global/global.hpp"
#include "project/paper/assumptions.hpp"
#include "project/wide.hpp"
#include "spline/fitted.hpp"

namespace thb::fitting {
namespace {

using spline::LevelSets;
using spline::Mesh;

// An error below this many of the finest rounding steps may be mostly that rounding.
constexpr double kCloseSteps = 4;
// A large mesh has stalled once this many levels have not halved its error.
constexpr int kStalledLevels = 4;

// The largest step up to `limit` that has three bits, so that its multiples are exact.
double short_step(double limit) {
  limit = std::min(limit, 0x1p1000);
  const double unit = std::ldexp(1, std::ilogb(limit) - 2);
  return std::floor(limit / unit) * unit;
}

// Marked elements of the last allowed level cannot be refined. Their coarser neighbours, within
// `reach` supports, are marked instead, which takes the coarser functions off them.
LevelSets kept_within(int max_levels, const Mesh& mesh, LevelSets marked, std::int64_t reach = 1) {
  if (std::ssize(marked) < max_levels) return marked;
  const int last = max_levels - 1;
  if (last > 0) {
    spline::Index margin = mesh.degrees();
    for (std::int64_t& elements : margin) elements *= reach;
    const spline::IndexSet near = dilated(marked[last], margin, margin, mesh.extent(last));
    marked[last - 1] = marked[last - 1] | (mesh.parents(near) & mesh.active_elements(last - 1));
  }
  marked.resize(last);
  return marked;
}

// Whether the worst element's error is noise, which no refinement would lower.
bool is_rounding_noise(const Measured& measured) {
  const spline::Cell worst = measured.worst_element();
  spline::SlotFinder finder(measured.function.basis);
  std::vector<double> local;
  double size = 0;
  for (std::size_t c = 0; c < measured.function.channels; ++c) {
    finder.gather(worst, measured.function.channel(c), local);
    for (const double coefficient : local) size = std::max(size, std::abs(coefficient));
  }
  return measured.max_error <= size * 0x1p-48;
}

// Refines `mesh`, or says why not.
std::optional<Stop> refine(Mesh& mesh, const Measured& measured, const Strategy& strategy,
                           const Settings& settings) {
  const double tolerance = settings.aim * settings.max_error;
  if (measured.max_error <= tolerance) return Stop::met;
  if (mesh.levels() >= settings.enough_levels) return Stop::levels;
  if (is_rounding_noise(measured)) return Stop::rounding;
  const int max_levels = std::min(settings.max_levels, mesh.max_levels());
  const std::int64_t furthest =
      settings.far_reaching ? 2 * std::ranges::max(mesh.extent(mesh.levels() - 1).hi) : 1;
  LevelSets marked = kept_within(max_levels, mesh, mark(measured, tolerance, strategy.theta));
  for (std::int64_t reach = 1; std::ranges::all_of(marked, &spline::IndexSet::empty); reach *= 2) {
    if (reach > furthest) return Stop::levels;
    marked = kept_within(max_levels, mesh, mark(measured, tolerance, 1), reach);
  }
  mesh = strategy.refine(mesh, marked);
  if (mesh.element_count() > settings.max_elements) return Stop::elements;
  return {};
}

}  // namespace

Strategy pbox_strategy(bool split) {
  return {
      [split](const spline::Basis& basis) { return project::pbox_elements(basis.mesh(), split); },
      refine_pboxes};
}

Strategy paper_strategy() {
  return {[](const spline::Basis& basis) { return project::paper_elements(basis.mesh()); },
          conform_mesh, 0.5};
}

Strategy wide_strategy() {
  return {{}, refine_supports};
}

double rounding_step(double max_error) {
  if (!(max_error > 0x1p-1000)) return 0;
  return std::ldexp(1, std::ilogb(std::min(max_error, 0x1p1000)) - 7);
}

std::vector<double> rounded(std::vector<double> coefficients, double step) {
  for (double& coefficient : coefficients) {
    if (!(std::abs(coefficient) <= spline::kMaxCoefficient)) {
      throw Error(Status::target_not_met,
                  "the values are too near the limit of a double for a spline");
    }
    if (std::abs(coefficient) < step * 0x1p52) coefficient = std::rint(coefficient / step) * step;
  }
  return coefficients;
}

void prefer_exact(Measured& rounded, Measured exact) {
  if (exact.max_error < rounded.max_error / 2) rounded = std::move(exact);
}

Outcome refine_until_met(const Approximation& approximate, Mesh start, const Strategy& strategy,
                         const Settings& settings) {
  Mesh mesh = std::move(start);
  std::optional<Measured> last;
  std::optional<Stop> stop;
  double worst_error = 0;
  double done = 0;
  double halved_error = INFINITY;
  int halved_levels = 0;
  double least_error = INFINITY;
  do {
    last = approximate(spline::Basis(mesh), last ? &*last : nullptr);
    if (settings.on_step) settings.on_step(*last);
    least_error = std::min(least_error, last->max_error);
    if (last->max_error > std::max(least_error * settings.max_rise, settings.max_error)) {
      return {std::move(*last), Stop::raised};
    }
    if (last->max_error <= halved_error / 2) {
      halved_error = last->max_error;
      halved_levels = mesh.levels();
    }
    const bool stalled = mesh.levels() >= halved_levels + kStalledLevels &&
                         mesh.element_count() > settings.patient_elements;
    stop = stalled ? Stop::stalled : refine(mesh, *last, strategy, settings);

    worst_error = std::max(worst_error, last->max_error);
    const double share =
        std::log(worst_error / last->max_error) / std::log(worst_error / settings.max_error);
    if (share > done) done = std::min(share, 1.0);
    if (settings.progress) settings.progress(stop ? 1 : done);
  } while (!stop);
  const bool met = last->max_error <= settings.max_error;
  return {std::move(*last), met ? Stop::met : *stop};
}

Measured polished(const project::Source& source, const Measurable& measurable,
                  const spline::Function& guess, double step, const Settings& settings) {
  std::vector<double> coefficients = coefficients_of(guess);
  const double accuracy = settings.round ? rounding_step(settings.max_error) / 4 : 0;
  project::project_globally(source, guess.basis, coefficients, accuracy, settings.threads);
  return measure(measurable, make_function(guess.basis, rounded(std::move(coefficients), step)),
                 settings.threads);
}

Outcome adapt(Objective& objective, Mesh start, const Strategy& strategy,
              const Settings& settings) {
  project::Projector projector(objective.source(), settings.threads);
  project::WideProjector wide(objective.source(), settings.threads);
  const double fine_step = settings.round ? rounding_step(settings.max_error) : 0;
  double step = fine_step > 0 && settings.coarse_share > 0
                    ? short_step(settings.coarse_share * settings.max_error)
                    : fine_step;
  std::vector<double> coefficients;
  const auto measured = [&](spline::Basis basis, double multiple, const Measured* earlier) {
    return measure(objective, make_function(std::move(basis), rounded(coefficients, multiple)),
                   settings.threads, earlier);
  };
  Outcome outcome = refine_until_met(
      [&](spline::Basis basis, const Measured* earlier) {
        coefficients = strategy.elements ? projector.project(basis, strategy.elements(basis))
                                         : wide.project(basis);
        objective.improve(basis, coefficients);
        // Once a spline rivals its input in size, bytes matter most. An interpolating level still
        // meets the bound with this step.
        if (step > fine_step && basis.dofs() > settings.max_exact_dofs) {
          step = short_step(settings.max_error);
        }
        return measured(std::move(basis), step, earlier);
      },
      std::move(start), strategy, settings);

  if (outcome.stop == Stop::raised) return outcome;
  Measured& last = outcome.last;
  const auto again = [&](double multiple) {
    return measured(last.function.basis, multiple, &last);
  };
  if (step > fine_step && outcome.stop != Stop::met) last = again(step = fine_step);
  // A coarse step hides how close the fit is, but one that is far closer has refined nothing.
  const bool may_be_close = step > fine_step ? last.function.basis.mesh().levels() == 1
                                             : last.max_error < kCloseSteps * fine_step;
  if (may_be_close && last.function.basis.dofs() <= settings.max_exact_dofs) {
    Measured exact = again(0);
    if (exact.max_error < kCloseSteps * fine_step) prefer_exact(last, std::move(exact));
  }
  if (settings.polish) {
    Measured global = polished(objective.source(), objective, last.function, step, settings);
    if (global.max_error < last.max_error) last = std::move(global);
  }
  const double tolerance = settings.aim * settings.max_error;
  if (settings.coarsen && !settings.polish && step > 0 && last.max_error >= kCloseSteps * step &&
      last.max_error < tolerance) {
    // Rounding errors mostly cancel, so the worst place seldom moves by a quarter of the step.
    const double coarser =
        short_step(std::min(4 * (tolerance - last.max_error), last.max_error / 4));
    if (coarser >= 2 * step) {
      if (Measured coarse = again(coarser); coarse.max_error <= tolerance) last = std::move(coarse);
    }
  }
  if (last.max_error <= settings.max_error) outcome.stop = Stop::met;
  return outcome;
}

void require_met(const Outcome& outcome, const Settings& settings) {
  if (outcome.stop == Stop::met) return;
  const spline::Basis& basis = outcome.last.function.basis;
  const spline::Cell worst = outcome.last.worst_element();
  std::vector<double> centre(basis.mesh().dimensions());
  for (std::size_t a = 0; a < centre.size(); ++a) {
    centre[a] = basis.mesh().axes()[a].point(worst.level, worst.box.lo[a], 0.5);
  }
  const int levels = basis.mesh().levels();
  const std::string cause =
      outcome.stop == Stop::rounding ? "the rest is the rounding of doubles"
      : outcome.stop == Stop::stalled
          ? "the error has stopped falling, as at a jump; set a limit on levels to go deeper"
      : outcome.stop == Stop::levels
          ? "it is at the limit of " + std::to_string(levels) + (levels > 1 ? " levels" : " level")
          : "refining would pass the limit of " + std::to_string(settings.max_elements) +
                " elements";
  throw Error(Status::target_not_met,
              "the fit reached an error of " + to_text(outcome.last.max_error, 4) + ", not " +
                  to_text(settings.max_error, 6) + ", near " + describe_point(centre, 6) +
                  " with " + std::to_string(basis.dofs()) + " degrees of freedom: " + cause);
}

}  // namespace thb::fitting
