#include "fit/scattered/scattered_fit.hpp"

#include <utility>

#include "base/text.hpp"
#include "fit/options.hpp"
#include "fit/scattered/least_squares.hpp"
#include "fit/scattered/noise_advice.hpp"
#include "fit/scattered/prolong.hpp"

namespace thb::fitting {
namespace {

using spline::Basis;

constexpr double kDefaultSmoothing = 3e-3;
// The smoothing has its full weight while the bending is at most this many times the error.
constexpr double kFullWeightRatio = 4;
// With less, holes fill with wild values. With more, the points barely move the spline.
constexpr Interval kSmoothingRange = {1e-6, 1};
// Below this the smoothing would be lost in the rounding of the points' term.
constexpr double kMinWeight = 1e-12;
// The penalty once the points disagree with their neighbours, by dimensions. Tension costs
// elements, and a slope carries furthest along a line.
constexpr std::array<Penalty, 3> kTaut = {{{0.01, 30}, {0.01, 8}, {0.01, 3}}};
// Two levels that do not halve the error have stalled.
constexpr double kStalled = 0.5;
// Taut corrections start from the coarsest spline whose typical error is within this of the last's.
constexpr double kTrendError = 2;
constexpr std::size_t kTrendPoints = 2;  // It has at least these for each degree of freedom.
constexpr int kMaxCorrections = 30;
constexpr int kMaxIterations = 200;
constexpr std::size_t kMaxMatrixEntries = std::size_t{1} << 26;

// How far a spline is from the tolerance. Unlike the largest error, it sees progress anywhere.
double excess(const Measured& measured, double tolerance) {
  double sum = 0;
  for (const double error : measured.errors) {
    if (error > tolerance) sum += std::log(error) - std::log(tolerance);
  }
  return sum;
}

// The spline on each mesh of the adaptive loop.
class PointFitter {
 public:
  PointFitter(PointCloud& cloud, double smoothing, const Settings& settings)
      : cloud_(cloud),
        smoothing_(smoothing),
        tolerance_(settings.max_error),
        room_(tolerance_ - cloud.worst_contradiction().least_error()),
        threads_(settings.threads) {}

  Measured operator()(const Basis& basis, const Measured* last) {
    cloud_.sort_into(basis.mesh());
    if (taut_) return correct_tautly(last->function, basis);
    Measured measured = fit_smoothly(basis, last);
    if (measured.max_error <= tolerance_) return measured;
    history_.push_back({measured.function, measured.max_error, typical_residual()});
    return follows_single_points(measured) ? start_taut(basis) : measured;
  }

 private:
  struct Step {
    spline::Function function;
    double max_error;
    double typical_error;
  };

  Measured fit_smoothly(const Basis& basis, const Measured* last) {
    exact_.assign(cloud_.channels() * basis.dofs(), 0);
    if (last != nullptr) {
      exact_ = prolong(last->function, basis);
      // Heavy smoothing gives way once refinement stops helping, which keeps the bound in reach.
      if (last->max_error > 0.8 * std::exchange(error_before_, last->max_error)) {
        smoothing_ = std::max(smoothing_ / 4, std::min(smoothing_, kDefaultSmoothing));
      }
    } else {
      add_middles(1);
    }
    for (;;) {
      const double weight = std::max(smoothing_ * share_, kMinWeight);
      const LeastSquares problem(cloud_, basis, {weight}, threads_);
      if (afresh_ && !fit_afresh(problem) && share_ < 1) {
        // So light a smoothing has stalled the solver. Corrections at full weight finish the fit.
        afresh_ = false;
        share_ = 1;
        continue;
      }
      Measured best = measure(problem);
      const double first_excess = excess(best, tolerance_);
      correct(problem, best);
      if (best.max_error < 4 * rounding_step(room_)) {
        prefer_exact(best, problem.measure(exact_, residuals_));
      }
      if (best.max_error <= tolerance_ || !afresh_) return best;

      // Smoothing is worth a bias of the order of the error, but no more. So its weight falls with
      // the square of the error over the bending, as a Bayesian estimate of it would.
      const double ratio = kFullWeightRatio * best.max_error / typical_bending(best.function);
      share_ = std::min(1.0, ratio * ratio);
      // Where a few noisy points keep the weight up, each fresh fit would bring back the same bias.
      afresh_ = share_ < 1 || excess(best, tolerance_) >= first_excess / 2;
      if (std::max(smoothing_ * share_, kMinWeight) > weight / 4) return best;
    }
  }

  double typical_residual() const {
    std::vector<double> sizes;
    for (const double residual : residuals_) {
      if (!std::isnan(residual)) sizes.push_back(std::abs(residual));
    }
    const auto quartile = sizes.begin() + std::ssize(sizes) * 3 / 4;
    std::ranges::nth_element(sizes, quartile);
    return *quartile;
  }

  // The error of a smooth function falls fast once an element has few points for its B-splines.
  // That of noise, or of a jump, stays until the mesh parts the closest points.
  bool follows_single_points(const Measured& last) const {
    const spline::Cell worst = last.worst_element();
    const std::size_t splines = last.function.basis.mesh().functions_on(worst.box).count();
    return history_.size() > 2 && last.max_error > kStalled * history_.end()[-3].max_error &&
           cloud_.in_element(worst.level, worst.box.lo).size() <= splines;
  }

  // Bending alone would carry the steep slope between two close points far beyond them. So from
  // here on the spline is the trend, plus corrections that are pulled taut between the points.
  Measured start_taut(const Basis& basis) {
    taut_ = true;
    afresh_ = false;
    auto trend = history_.begin();
    while (trend->typical_error > kTrendError * history_.back().typical_error &&
           trend[1].function.basis.dofs() * kTrendPoints <= cloud_.size()) {
      ++trend;
    }
    Measured measured = correct_tautly(trend->function, basis);
    history_.clear();
    return measured;
  }

  Measured correct_tautly(const spline::Function& coarser, const Basis& basis) {
    exact_ = prolong(coarser, basis);
    const LeastSquares problem(cloud_, basis, kTaut[basis.mesh().dimensions() - 1], threads_);
    Measured best = measure(problem);
    correct(problem, best);
    return best;
  }

  project::Accuracy accuracy() const { return {room_ / 100, 1e-3, kMaxIterations}; }

  Measured measure(const LeastSquares& problem) {
    return problem.measure(rounded(exact_, rounding_step(room_)), residuals_);
  }

  bool fit_afresh(const LeastSquares& problem) {
    std::vector<double> data(cloud_.targets().begin(), cloud_.targets().end());
    for (std::size_t i = 0; i < data.size(); ++i) data[i] -= cloud_.middle(i % cloud_.channels());
    add_middles(-1);
    const bool accurate = problem.solve(data, exact_, accuracy());
    add_middles(1);
    return accurate;
  }

  // Fitting the residuals takes the smoothing's bias out wherever the points determine the spline,
  // and changes little elsewhere (iterated Tikhonov regularisation).
  void correct(const LeastSquares& problem, Measured& best) {
    for (int round = 0; round < kMaxCorrections && best.max_error > tolerance_; ++round) {
      std::ranges::fill(exact_, 0);
      problem.solve(residuals_, exact_, accuracy());
      std::ranges::transform(exact_, coefficients_of(best.function), exact_.begin(), std::plus<>());
      Measured next = measure(problem);
      const double left = excess(next, tolerance_) / excess(best, tolerance_);
      if (left < 1 || (round == 0 && !afresh_)) best = std::move(next);
      if (!(left < 0.7)) break;
    }
  }

  // The solver sees values about zero, so that a large offset costs it no accuracy.
  void add_middles(double sign) {
    const std::size_t dofs = exact_.size() / cloud_.channels();
    for (std::size_t i = 0; i < exact_.size(); ++i) exact_[i] += sign * cloud_.middle(i / dofs);
  }

  PointCloud& cloud_;
  double smoothing_;
  double tolerance_;
  double room_;  // What contradicting points leave of the tolerance.
  int threads_;
  double error_before_ = HUGE_VAL;
  double share_ = 1;           // Of smoothing_, in the next weight.
  bool afresh_ = true;         // Whether a mesh gets a fit of its own, or only corrections.
  std::vector<double> exact_;  // The latest coefficients, before they are rounded.
  std::vector<double> residuals_;
  bool taut_ = false;
  std::vector<Step> history_;  // Until it is.
};

// Every step reads every point, so a large cloud skips the coarsest meshes.
std::int64_t default_start_elements(std::size_t points, int dimensions) {
  std::int64_t elements = 1;
  for (; elements < 16 && points >= 4000; points >>= dimensions) elements *= 2;
  return elements;
}

void require_consistent(const PointCloud& cloud, double max_error) {
  const Contradiction& worst = cloud.worst_contradiction();
  if (worst.least_error() <= max_error) return;
  throw Error(Status::target_not_met,
              "a fit can reach an error of " + to_text(worst.least_error(), 6) + " at best, not " +
                  to_text(max_error, 6) + ": the points at " +
                  describe_point(std::span(worst.site.x).first(cloud.domain().size())) +
                  " have the values " + to_text(worst.values.lo) + " and " +
                  to_text(worst.values.hi) + ", so the bound is below the noise; " +
                  kUseAnEstimate);
}

}  // namespace

spline::Fitted fit_points(std::span<const double> points, int dimensions,
                          std::span<const double> values, const FitOptions& options,
                          const PointOptions& point_options) {
  Settings settings = settings_of(options);
  if (options.max_error == 0) {
    throw Error(
        Status::invalid_argument,
        std::string("the error bound for scattered points must be above 0; ") + kUseAnEstimate);
  }
  const double smoothing = options.smoothing.value_or(kDefaultSmoothing);
  if (!(smoothing >= 0) || !std::isfinite(smoothing)) {
    throw Error(Status::invalid_argument, "the smoothing must be finite and not negative");
  }
  PointCloud cloud(points, dimensions, values, point_options.weights);

  const std::vector<int> degrees = degrees_of(options, dimensions);
  std::vector<std::int64_t> elements = start_elements_of(options, dimensions);
  elements.resize(dimensions, default_start_elements(cloud.size(), dimensions));
  std::vector<spline::Axis> axes(dimensions);
  std::size_t row_entries = cloud.channel_groups().size();
  for (int a = 0; a < dimensions; ++a) {
    axes[a] = {degrees[a], cloud.domain()[a].lo, cloud.domain()[a].hi, elements[a]};
    row_entries *= 2 * degrees[a] + 1;
  }
  settings.max_elements = std::min(settings.max_elements, kMaxMatrixEntries / row_entries);
  const spline::Mesh start(axes);
  if (start.element_count() > settings.max_elements) {
    throw Error(Status::limit_exceeded, "the start mesh has more than the limit of " +
                                            std::to_string(settings.max_elements) + " elements");
  }
  const Strategy strategy = strategy_of(options.scheme, options.theta, axes);
  require_consistent(cloud, options.max_error);

  const PointFitter fitter(cloud, std::clamp(smoothing, kSmoothingRange.lo, kSmoothingRange.hi),
                           settings);
  Outcome outcome = refine_until_met(fitter, start, strategy, settings);
  try {
    require_met(outcome, settings);
  } catch (const Error& error) {
    const std::string advice = noise_advice(points, dimensions, cloud.values(), options.max_error);
    if (advice.empty()) throw;
    throw Error(error.status(), error.what() + ("; " + advice));
  }
  return {std::move(outcome.last.function), {}, options.max_error, outcome.last.max_error};
}

}  // namespace thb::fitting
