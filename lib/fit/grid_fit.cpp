#include "fit/grid_fit.hpp"

#include <thb/samples.hpp>

#include "fit/interpolate.hpp"
#include "fit/options.hpp"
#include "spline/multiply.hpp"
#include "spline/sampler.hpp"

namespace thb::fitting {
namespace {

using spline::Axis;
using spline::Cell;
using spline::IndexBox;

// The most bisections in a default mesh. Stencils of longer elements would leave the cache.
constexpr int kMaxDepth = 11;
// How many more functions than needed the finest level of a default mesh may have.
constexpr double kMaxWaste = 1.2;
// A default start mesh with more functions than this is worth a try of a coarser one.
constexpr double kLargeStart = 1500;
// The step of the coefficients, as a share of the bound. A larger one costs degrees of freedom.
constexpr double kCoarseShare = 0.25;

class GridMeter {
 public:
  GridMeter(const spline::GridSamples& grid, const spline::Mesh& mesh, double max_error)
      : grid_(grid), sampler_(mesh, {{}, grid.size()}), max_error_(max_error) {}

  void operator()(const Cell& cell, std::size_t channel, std::span<const double> local,
                  std::span<double> errors) {
    channel_ = channel;
    errors_ = errors;
    noise_ = std::abs(local[0]);
    for (const double coefficient : local) noise_ = std::max(noise_, std::abs(coefficient));
    noise_ =
        is_float(grid_.layout().dtype) ? noise_ * 0x1p-44 : std::max(noise_ * 0x1p-44, 0x1p-30);
    sampler_.sample(cell, local, [this](const spline::Slab& slab) { compare(slab); });
  }

 private:
  void compare(const spline::Slab& slab) {
    const Dtype dtype = grid_.layout().dtype;
    const auto rows = static_cast<std::size_t>(slab.points.size(1));
    samples_.resize(std::max(samples_.size(), rows * slab.stride));
    worst_.assign(2 * slab.stride, 0);
    double* worst_single = &worst_[slab.stride];
    grid_.read_observed(slab.points, channel_, samples_.data(), slab.stride);
    spline::raise_errors(slab.values, samples_.data(), rows, slab.stride, worst_.data(),
                         dtype == Dtype::f32 ? worst_single : nullptr);
    if (dtype == Dtype::f16) raise_by_halves(slab, worst_single);
    if (!grid_.nodata().empty()) reject_markers(slab);

    for (std::size_t e = 0; e + 1 < slab.columns.size(); ++e) {
      double exact = 0;
      double rounded = 0;
      for (std::size_t x = slab.columns[e]; x < slab.columns[e + 1]; ++x) {
        exact = std::max(exact, worst_[x]);
        rounded = std::max(rounded, worst_single[x]);
      }
      if (dtype == Dtype::f64) rounded = exact;
      // The margin covers the rounding of the decoder's own addition of one half.
      if (!is_float(dtype)) rounded = std::floor(exact + 0.500001);
      // A bound of 0 can only be about the rounded values.
      double& error = errors_[slab.first_element + e];
      error = std::max({error, rounded, exact > noise_ ? exact : 0});
    }
  }

  void raise_by_halves(const spline::Slab& slab, double* worst) const {
    for (std::int64_t y = 0; y < slab.points.size(1); ++y) {
      for (std::int64_t x = 0; x < slab.points.size(0); ++x) {
        const std::size_t i = y * slab.stride + x;
        worst[x] = std::max(worst[x],
                            std::abs(to_sample<Half>(slab.values[i]) - samples_[i]));  // Skips NaN.
      }
    }
  }

  // A sample that decoded to the no-data value would go missing, so that counts as too far off.
  void reject_markers(const spline::Slab& slab) {
    with_type(grid_.layout().dtype, [&](auto type) {
      for (std::int64_t y = 0; y < slab.points.size(1); ++y) {
        for (std::int64_t x = 0; x < slab.points.size(0); ++x) {
          const std::size_t i = y * slab.stride + x;
          if (grid_.nodata().marks(to_sample<decltype(type)>(slab.values[i])) &&
              !std::isnan(samples_[i])) {
            worst_[x] = std::max(worst_[x], 2 * max_error_);
          }
        }
      }
    });
  }

  const spline::GridSamples& grid_;
  spline::Sampler sampler_;
  double max_error_;
  std::size_t channel_ = 0;
  std::span<double> errors_;
  double noise_ = 0;
  std::vector<double> samples_;
  // For each column, before and then after rounding to a narrower float.
  std::vector<double> worst_;
};

std::vector<Axis> axes_of(const spline::GridSamples& grid, std::span<const int> degrees,
                          std::span<const std::int64_t> elements) {
  std::vector<Axis> axes(degrees.size());
  for (std::size_t a = 0; a < axes.size(); ++a) {
    axes[a] = {degrees[a], 0, static_cast<double>(grid.size()[a] - 1), elements[a]};
  }
  return axes;
}

// The coarsest axes that can pass through the samples after `bisections`.
std::vector<Axis> axes_for_depth(const spline::GridSamples& grid, std::span<const int> degrees,
                                 int bisections) {
  std::vector<std::int64_t> elements(degrees.size());
  for (std::size_t a = 0; a < elements.size(); ++a) {
    elements[a] = ((elements_to_interpolate(grid.size()[a], degrees[a]) - 1) >> bisections) + 1;
  }
  return axes_of(grid, degrees, elements);
}

double function_count(std::span<const Axis> axes, int level) {
  double count = 1;
  for (const Axis& axis : axes) count *= static_cast<double>(axis.functions(level));
  return count;
}

std::size_t max_elements(const spline::GridSamples& grid) {
  return std::max(Settings().max_elements, 16 * IndexBox{{}, grid.size()}.count());
}

// The finest level is the first with enough elements to pass through the samples, and its functions
// take the coefficients of such a spline. So the error vanishes wherever only that level acts, and
// the loop always ends.
class GridObjective : public Objective {
 public:
  GridObjective(const spline::GridSamples& grid, std::span<const Axis> axes, double max_error,
                int threads)
      : grid_(grid), source_(grid, axes), max_error_(max_error), threads_(threads) {
    for (std::size_t a = 0; a < axes.size(); ++a) {
      const std::int64_t needed = elements_to_interpolate(grid.size()[a], axes[a].degree());
      // With an odd degree, knots at the samples are as good.
      const std::int64_t aligned = axes[a].degree() % 2 == 1 ? grid.size()[a] - 1 : 0;
      while (axes[a].elements(finest_level_) < needed && axes[a].elements(finest_level_) != aligned)
        ++finest_level_;
    }
  }

  int finest_level() const { return finest_level_; }

  const project::Source& source() const override { return source_; }
  Meter meter(const spline::Mesh& mesh) const override {
    return GridMeter(grid_, mesh, max_error_);
  }

  void improve(const spline::Basis& basis, std::span<double> coefficients) override {
    const spline::Mesh& mesh = basis.mesh();
    if (mesh.levels() <= finest_level_) return;
    if (function_count(mesh.axes(), finest_level_) > 8.0 * static_cast<double>(max_elements(grid_)))
      throw Error(Status::limit_exceeded,
                  "the start mesh is too unlike the grid in its proportions");
    for (std::size_t c = 0; c < source_.channels(); ++c) {
      if (c == interpolants_.size())
        interpolants_.push_back(interpolate_on_level(grid_, c, mesh, finest_level_, threads_));
      double* coefficient = coefficients.data() + c * basis.dofs() + basis.first_dof(finest_level_);
      for_each(basis.active_functions(finest_level_), [&](const spline::Index& j) {
        *coefficient++ = interpolants_[c].row(j[1], j[2])[j[0]];
      });
    }
  }

 private:
  const spline::GridSamples& grid_;
  GridSource source_;
  double max_error_;
  int threads_;
  int finest_level_ = 0;
  std::vector<Buffer<double>> interpolants_;  // By channel, once the finest level is reached.
};

}  // namespace

Meter SampleErrors::meter(const spline::Mesh& mesh) const {
  return GridMeter(grid_, mesh, max_error_);
}

spline::Fitted fit_on_even_knots(const View& samples, const spline::Markers& markers,
                                 const FitOptions& options) {
  Settings given = settings_of(options);
  const spline::GridSamples grid(samples, markers, options.threads);
  grid.require_exact_doubles();
  const int n = grid.layout().dimensions();
  std::vector<int> degrees = degrees_of(options, n);
  for (int a = 0; a < n; ++a) degrees[a] = std::min<std::int64_t>(degrees[a], grid.size()[a] - 1);

  const Scheme scheme = options.scheme == Scheme::automatic ? Scheme::wide : options.scheme;
  if (scheme == Scheme::wide) given.coarse_share = kCoarseShare;
  given.max_exact_dofs =
      IndexBox{{}, grid.size()}.count() * size_of(samples.dtype) / sizeof(double);

  // Whole p-boxes are much safer than single elements on rough data.
  const auto run = [&](const std::vector<Axis>& axes, Settings settings) {
    GridObjective objective(grid, axes, options.max_error, options.threads);
    const bool can_interpolate = objective.finest_level() < settings.max_levels;
    settings.max_levels = std::min(settings.max_levels, objective.finest_level() + 1);
    Outcome outcome =
        adapt(objective, spline::Mesh(axes), strategy_of(scheme, options.theta, axes), settings);
    if (outcome.stop == Stop::levels && can_interpolate) outcome.stop = Stop::rounding;
    return outcome;
  };
  const auto fitted = [&](Outcome outcome) {
    return spline::Fitted{std::move(outcome.last.function), grid.layout(), options.max_error,
                          outcome.last.max_error};
  };

  std::vector<Axis> axes;
  if (const auto elements = start_elements_of(options, n); !elements.empty()) {
    axes = axes_of(grid, degrees, elements);
  } else {
    // Every level bisects every axis, so a deep mesh ends up finer than a short axis needs.
    int deepest = 0;
    while (deepest < kMaxDepth && std::ranges::max(grid.size()) >> (deepest + 1) >= 3) ++deepest;
    const double needed = function_count(axes_for_depth(grid, degrees, 0), 0);
    int depth = deepest;
    while (function_count(axes_for_depth(grid, degrees, depth), depth) > kMaxWaste * needed)
      --depth;
    axes = axes_for_depth(grid, degrees, depth);

    // Smooth data never gets that far, and may need fewer functions than this start mesh has.
    std::optional<Outcome> best;
    double fewest = function_count(axes, 0);
    for (int deeper = deepest; deeper > depth && fewest > kLargeStart; deeper -= 2) {
      const std::vector<Axis> coarse = axes_for_depth(grid, degrees, deeper);
      Settings trial = given;
      trial.max_elements = static_cast<std::size_t>(fewest);
      trial.progress = {};
      Outcome outcome = run(coarse, trial);
      const auto dofs = static_cast<double>(outcome.last.function.basis.dofs());
      if (outcome.stop == Stop::met && dofs < fewest) {
        fewest = dofs;
        best = std::move(outcome);
      }
      if (std::ranges::all_of(coarse, [](const Axis& axis) { return axis.elements(0) > 1; })) break;
    }
    if (best) {
      if (given.progress) given.progress(1);
      return fitted(std::move(*best));
    }
  }
  Settings settings = given;
  settings.max_elements = max_elements(grid);
  Outcome outcome = run(axes, settings);
  require_met(outcome, settings);
  return fitted(std::move(outcome));
}

}  // namespace thb::fitting
