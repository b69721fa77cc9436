#include "fit/function_fit.hpp"

#include "base/text.hpp"
#include "fit/options.hpp"

namespace thb::fitting {
namespace {

using spline::Cell;
using spline::Index;
using spline::IndexBox;

constexpr std::int64_t kStartElements = 16;

// By dimension, the fewest points at which an axis of the domain is measured.
constexpr std::array<std::int64_t, 3> kFewestPoints = {4096, 256, 64};

// Between the points of the even grid an error is rarely larger by more than this factor.
constexpr double kPeakFactor = 1.4;

// Smaller rises of the error also come from a mesh that does not yet resolve a smooth function.
constexpr double kMaxRise = 1.25;

class FunctionMeter {
 public:
  FunctionMeter(const project::FunctionSource& source, const spline::Mesh& mesh, double max_error)
      : source_(source), mesh_(mesh), max_error_(max_error) {}

  void operator()(const Cell& cell, std::size_t /*channel*/, std::span<const double> local,
                  std::span<double> errors) {
    const IndexBox functions = mesh_.functions_on(cell.box);
    double* error = errors.data();
    for_each(cell.box, [&](const Index& element) {
      own_.clear();
      for_each(mesh_.functions_on(IndexBox::at(element)), [&](const Index& j) {
        const std::int64_t row =
            (j[2] - functions.lo[2]) * functions.size(1) + j[1] - functions.lo[1];
        own_.push_back(local[row * functions.size(0) + j[0] - functions.lo[0]]);
      });
      *error = std::max(*error, measure_element(cell.level, element));
      ++error;
    });
  }

 private:
  struct Peak {
    double error = 0;
    std::array<double, 3> t = {};
  };
  // Points along one axis of an element.
  struct Line {
    std::vector<double> t = {0};
    std::vector<double> x = {0};
    std::vector<spline::Values> splines = {{1}};
  };

  double measure_element(int level, const Index& element) {
    const int n = mesh_.dimensions();
    std::array<double, 3> spacing = {};
    for (int a = 0; a < n; ++a) {
      const spline::Axis& axis = mesh_.axis(a);
      const std::int64_t intervals =
          std::max<std::int64_t>(n == 3 ? axis.degree() + 3 : (6 - 2 * n) * (axis.degree() + 1),
                                 kFewestPoints[n - 1] / axis.elements(level));
      spacing[a] = 1 / static_cast<double>(intervals);
      place(a, level, element[a], 0, 1, intervals);
    }
    Peak peak = probe();
    for (int zoom = 0;
         zoom < 2 && peak.error <= max_error_ && peak.error * kPeakFactor > max_error_; ++zoom) {
      for (int a = 0; a < n; ++a) {
        place(a, level, element[a], std::max(peak.t[a] - spacing[a] * 2 / 3, 0.0),
              std::min(peak.t[a] + spacing[a] * 2 / 3, 1.0), 4);
        spacing[a] /= 3;
      }
      if (const Peak closer = probe(); closer.error > peak.error) peak = closer;
    }
    return peak.error;
  }

  void place(int a, int level, std::int64_t element, double from, double to,
             std::int64_t intervals) {
    const spline::Axis& axis = mesh_.axis(a);
    const spline::LocalKnots knots = axis.local_knots(level, element);
    Line& line = lines_[a];
    line.t.resize(intervals + 1);
    line.x.resize(intervals + 1);
    line.splines.resize(intervals + 1);
    for (std::int64_t i = 0; i <= intervals; ++i) {
      line.t[i] = from + (to - from) * (static_cast<double>(i) / static_cast<double>(intervals));
      line.x[i] = axis.point(level, element, line.t[i]);
      line.splines[i] = spline::bspline_values(axis.degree(), knots, line.t[i]);
    }
  }

  // The largest error on the product of lines_.
  Peak probe() const {
    const Index p = mesh_.degrees();
    const std::int64_t plane_size = (p[0] + 1) * (p[1] + 1);
    const auto& [x, y, z] = lines_;
    Peak peak;
    for (std::size_t k = 0; k < z.t.size(); ++k) {
      std::array<double, (spline::kMaxDegree + 1) * (spline::kMaxDegree + 1)> plane = {};
      for (int m = 0; m <= p[2]; ++m) {
        for (int i = 0; i < plane_size; ++i) plane[i] += z.splines[k][m] * own_[m * plane_size + i];
      }
      for (std::size_t j = 0; j < y.t.size(); ++j) {
        spline::Values row = {};
        for (int m = 0; m <= p[1]; ++m) {
          for (int i = 0; i <= p[0]; ++i) row[i] += y.splines[j][m] * plane[m * (p[0] + 1) + i];
        }
        for (std::size_t i = 0; i < x.t.size(); ++i) {
          double value = 0;
          for (int m = 0; m <= p[0]; ++m) value += x.splines[i][m] * row[m];
          const double error = std::abs(value - source_.value_at({x.x[i], y.x[j], z.x[k]}));
          if (error > peak.error) peak = {error, {x.t[i], y.t[j], z.t[k]}};
        }
      }
    }
    return peak;
  }

  const project::FunctionSource& source_;
  const spline::Mesh& mesh_;
  double max_error_;
  std::vector<double> own_;  // The level coefficients of one element.
  std::array<Line, 3> lines_ = {};
};

// Refining could only go on until the rounding is all that is left, on a huge mesh.
void require_resolvable(const Measured& measured, double max_error) {
  const auto [least, greatest] = std::ranges::minmax(measured.function.levels);
  const double size = std::max(-least, greatest);
  if (measured.max_error <= max_error || max_error >= size * 0x1p-52) return;
  throw Error(Status::target_not_met,
              "an error of " + to_text(max_error, 6) + " is below the rounding of doubles, " +
                  to_text(size * 0x1p-52, 2) + " for values near " + to_text(size, 3));
}

// P-boxes are exact on splines and the most economical on smooth functions, but they amplify a
// kink. That shows as an error which rises on refining, and then wide elements take over.
Outcome run_automatically(const std::function<Outcome(Scheme, const Settings&)>& run,
                          Settings settings) {
  const Progress progress = settings.progress;
  double done = 0;
  if (progress) {
    settings.progress = [&](double share) {
      if (share > done && share < 1) progress(done = share);
    };
  }
  Settings watched = settings;
  watched.max_rise = kMaxRise;
  Outcome outcome = run(Scheme::pbox, watched);
  const bool raised = outcome.stop == Stop::raised;
  if (raised || outcome.stop == Stop::levels) {
    const auto keep_better = [&](Outcome other) {
      if (outcome.stop == Stop::raised || other.last.max_error < outcome.last.max_error) {
        outcome = std::move(other);
      }
    };
    keep_better(run(Scheme::wide, settings));
    // Within few levels, p-boxes may still end lower than wide elements.
    if (raised && outcome.stop == Stop::levels) keep_better(run(Scheme::pbox, settings));
  }
  if (progress) progress(1);
  return outcome;
}

}  // namespace

Meter FunctionObjective::meter(const spline::Mesh& mesh) const {
  return FunctionMeter(source_, mesh, max_error_);
}

spline::Fitted fit_function(const Function& function, std::span<const Interval> domain,
                            const FitOptions& options) {
  if (domain.empty() || domain.size() > 3) {
    throw Error(Status::invalid_argument,
                "the domain must have 1 to 3 dimensions, not " + std::to_string(domain.size()));
  }
  const int n = static_cast<int>(domain.size());
  Settings settings = settings_of(options);
  if (options.max_error == 0) {
    throw Error(Status::invalid_argument, "the error bound for a function must be above 0");
  }
  settings.aim = 0.99;  // Leaves room for peaks that even the search passes by.
  settings.coarsen = options.scheme == Scheme::automatic || options.scheme == Scheme::wide;
  settings.on_step = [&](const Measured& step) { require_resolvable(step, options.max_error); };
  if (n == 3) settings.max_elements /= 4;
  if (options.max_levels == 0) settings.patient_elements = settings.max_elements / 32;

  const std::vector<int> degrees = degrees_of(options, n);
  std::vector<std::int64_t> elements = start_elements_of(options, n);
  for (int a = static_cast<int>(elements.size()); a < n; ++a) {
    // Whole p-boxes have far fewer patterns, and in three dimensions a pattern is costly.
    elements.push_back(n < 3 ? kStartElements : kStartElements / 2 / degrees[a] * degrees[a]);
  }
  std::vector<spline::Axis> axes(n);
  for (int a = 0; a < n; ++a) axes[a] = {degrees[a], domain[a].lo, domain[a].hi, elements[a]};

  // Single elements fit smooth functions best, but at high degree they magnify rounding errors.
  const bool split = std::ranges::max(degrees) <= 3;
  FunctionObjective objective(function, axes, settings.aim * settings.max_error);
  const auto run = [&](Scheme scheme, const Settings& limits) {
    return adapt(objective, spline::Mesh(axes), strategy_of(scheme, options.theta, axes, split),
                 limits);
  };
  Outcome outcome = options.scheme == Scheme::automatic ? run_automatically(run, settings)
                                                        : run(options.scheme, settings);
  require_met(outcome, settings);
  return {std::move(outcome.last.function), {}, options.max_error, outcome.last.max_error};
}

}  // namespace thb::fitting
