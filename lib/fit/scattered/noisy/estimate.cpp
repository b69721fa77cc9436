#include "fit/scattered/noisy/estimate.hpp"

#include <thb/parallel.hpp>

#include <cmath>

#include "fit/options.hpp"
#include "fit/refine.hpp"
#include "fit/scattered/noisy/expected_error.hpp"
#include "fit/scattered/noisy/layout.hpp"
#include "fit/scattered/noisy/outliers.hpp"
#include "fit/scattered/point_cloud.hpp"
#include "fit/scattered/prolong.hpp"

namespace thb::fitting {
namespace {

using noisy::Reading;
using spline::Function;
using spline::Index;

// The share of the data's range by which the surface may leave it; a tenth, less room for rounding.
constexpr double kOvershoot = 0.095;
// Confining it refines at most this often, and stops once it has added this many elements.
constexpr int kConfiningLevels = 6;
constexpr std::size_t kConfiningElements = 5000;
// Coefficients are rounded as if the bound were this many times the fit's own error.
constexpr double kRoundingBound = 12;
constexpr double kLeastRoundingBound = 1e-12;  // As a share of the data's range.

std::vector<Reading> readings_of(std::span<const double> points, std::size_t dimensions,
                                 const PointCloud& cloud, std::size_t channel) {
  std::vector<Reading> readings;
  readings.reserve(cloud.size());
  for (std::size_t row = 0; row < cloud.size(); ++row) {
    Reading reading{{}, cloud.values()[row * cloud.channels() + channel], row};
    std::copy_n(&points[row * dimensions], dimensions, reading.place.begin());
    if (std::isnan(reading.value)) continue;
    reading.weight = cloud.weight(row);
    readings.push_back(reading);
  }
  return readings;
}

// The active elements that have coefficients both inside `limits` and outside.
spline::LevelSets straddling(const Function& function, Interval limits) {
  const spline::Mesh& mesh = function.basis.mesh();
  spline::LevelSets marked(mesh.levels());
  spline::SlotFinder finder(function.basis);
  std::vector<double> local;
  for (int level = 0; level < mesh.levels(); ++level) {
    for_each(mesh.active_elements(level), [&](const Index& element) {
      finder.gather({level, spline::IndexBox::at(element)}, function.levels, local);
      const auto [lo, hi] = std::ranges::minmax(local);
      if ((lo < limits.lo && hi > limits.lo) || (lo < limits.hi && hi > limits.hi)) {
        marked[level].append(element, 1);
      }
    });
  }
  return marked;
}

// A THB-spline lies within the range of its coefficients, so clamping those confines it. Refining
// first brings them near the surface, which then changes only where it does leave the limits.
Function confined(Function function, Interval limits, int max_levels) {
  const std::size_t most = function.basis.mesh().element_count() + kConfiningElements;
  for (int round = 0; round < kConfiningLevels; ++round) {
    if (function.basis.mesh().element_count() > most) break;
    spline::LevelSets marked = straddling(function, limits);
    marked.resize(std::min<std::size_t>(marked.size(), max_levels - 1));
    if (std::ranges::all_of(marked, &spline::IndexSet::empty)) break;
    spline::Basis finer(refine_pboxes(function.basis.mesh(), marked));
    const std::vector<double> coefficients = prolong(function, finer);
    function = make_function(std::move(finer), coefficients);
  }
  std::vector<double> coefficients = coefficients_of(function);
  for (double& value : coefficients) value = std::clamp(value, limits.lo, limits.hi);
  return make_function(std::move(function.basis), coefficients);
}

struct ChannelFit {
  Function function;
  Estimate::Channel report;
  double step;  // For rounding.
};

ChannelFit fit_channel(const std::vector<Reading>& readings, const noisy::Layout& layout,
                       const Settings& settings, const Stage& stage) {
  const noisy::Observations observations(layout.mesh, readings);
  noisy::Limits limits = layout.limits;
  limits.levels = std::min(settings.max_levels, observations.max_levels());
  noisy::MeshFit fit =
      fit_adaptively(observations, layout.mesh, layout.smoothing, limits, settings.threads, stage);

  const noisy::Errors errors = fit.errors();
  const double unit = observations.unit;
  const noisy::Errors expected = expected_errors(observations, fit);
  Estimate::Channel report{unit * std::sqrt(expected.noise), unit * std::sqrt(expected.unseen)};
  Interval range = {HUGE_VAL, -HUGE_VAL};
  for (std::size_t i = 0; i < observations.size(); ++i) {
    const double value = observations.values[i];
    if (fit.weights[i] < noisy::kOutlierWeight) {
      report.outliers.push_back(observations.rows[i]);
    } else {
      range = {std::min(range.lo, value), std::max(range.hi, value)};
    }
  }
  std::ranges::sort(report.outliers);

  const double span = range.hi - range.lo;
  const Function scaled = confined(
      make_function(fit.hierarchy.basis(), fit.hierarchy.thb_coefficients(fit.coefficients)),
      {range.lo - kOvershoot * span, range.hi + kOvershoot * span}, limits.levels);
  std::vector<double> coefficients = coefficients_of(scaled);
  for (double& value : coefficients) value = observations.centre + unit * value;
  const double bound =
      std::clamp(kRoundingBound * std::sqrt(errors.fit()), kLeastRoundingBound * span, span);
  return {make_function(scaled.basis, coefficients), std::move(report),
          rounding_step(unit * bound)};
}

// The channels' splines on the coarsest mesh that holds them all.
Function merged(const std::vector<std::optional<ChannelFit>>& fits) {
  spline::LevelSets refined;
  for (const std::optional<ChannelFit>& fit : fits) {
    const spline::LevelSets& own = fit->function.basis.mesh().refined();
    refined.resize(std::max(refined.size(), own.size()));
    for (std::size_t l = 0; l < own.size(); ++l) refined[l] = refined[l] | own[l];
  }
  spline::Basis basis(spline::Mesh(fits[0]->function.basis.mesh().axes(), std::move(refined)));
  std::vector<double> coefficients;
  for (const std::optional<ChannelFit>& fit : fits) {
    const std::vector<double> own = rounded(prolong(fit->function, basis), fit->step);
    coefficients.insert(coefficients.end(), own.begin(), own.end());
  }
  return make_function(std::move(basis), coefficients);
}

}  // namespace

double largest_error(const Function& function, std::span<const double> points,
                     std::span<const double> values, int threads) {
  const auto dimensions = static_cast<std::size_t>(function.basis.mesh().dimensions());
  const std::size_t count = points.size() / dimensions, channels = values.size() / count;
  std::vector<double> fitted(values.size());
  const spline::Evaluator evaluator(function);
  noisy::for_each_piece(count, threads, [&](std::size_t, Range piece) {
    evaluator.evaluate(points.subspan(piece.begin * dimensions, length(piece) * dimensions),
                       std::span(fitted).subspan(piece.begin * channels, length(piece) * channels));
  });
  double largest = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    largest = std::max(largest, std::abs(values[i] - fitted[i]));  // Skips NaN.
  }
  return std::min(largest, std::numeric_limits<double>::max());
}

void require_no_fit_options(const FitOptions& options) {
  const char* name = options.max_error != 0            ? "error bound"
                     : options.smoothing               ? "smoothing"
                     : !options.elements.empty()       ? "start mesh"
                     : options.theta != 0              ? "theta"
                     : options.scheme == Scheme::paper ? "scheme"
                     : options.polish                  ? "polishing"
                                                       : nullptr;
  if (name == nullptr) return;
  throw Error(Status::invalid_argument,
              std::string("an estimate makes its own choices, and takes no ") + name);
}

Estimated estimate_points(std::span<const double> points, int dimensions,
                          std::span<const double> values, const FitOptions& options,
                          const PointOptions& point_options) {
  const Settings settings = settings_of(options);
  require_no_fit_options(options);
  const PointCloud cloud(points, dimensions, values, point_options.weights);
  if (cloud.size() > UINT32_MAX) {
    throw Error(Status::limit_exceeded, "there are more than the limit of 2^32 points");
  }
  const noisy::Layout layout =
      noisy::choose_layout(readings_of(points, dimensions, cloud, 0), cloud.size(), cloud.domain(),
                           degrees_of(options, dimensions), settings.threads);

  Stage::Job job(options.progress);
  std::vector<std::optional<ChannelFit>> fits(cloud.channels());
  parallel_for(fits.size(), settings.threads, [&](std::size_t c) {
    fits[c] = fit_channel(readings_of(points, dimensions, cloud, c), layout, settings,
                          Stage(job).part(1 / static_cast<double>(fits.size())));
  });

  Estimated result{{merged(fits)}, {}};
  result.fitted.reached_error =
      largest_error(result.fitted.function, points, cloud.values(), settings.threads);
  result.fitted.max_error = result.fitted.reached_error;
  for (std::optional<ChannelFit>& fit : fits) result.channels.push_back(std::move(fit->report));
  return result;
}

}  // namespace thb::fitting
