#include "fit/noisy_grid/grid_estimate.hpp"

#include "base/progress.hpp"
#include "fit/grid_fit.hpp"
#include "fit/noisy_grid/coarsen.hpp"
#include "fit/noisy_grid/smooth.hpp"
#include "fit/options.hpp"

namespace thb::fitting {
namespace {

using noisy_grid::for_each_sample;

// Over the RMS error of the estimate: what a level must add to the spline, and the bound as if for
// which its coefficients are rounded.
constexpr double kLevelTolerance = 0.5;
constexpr double kGridRoundingBound = 32;
constexpr double kLeastNoise = 1e-10;          // As a share of half the values' range.
constexpr double kIntegerVariance = 1.0 / 12;  // What rounding to integers has added.
constexpr double kSmoothingShare = 0.7;        // Of the work.

// A channel's samples are centre + unit * values.
struct SmoothChannel {
  noisy_grid::Values values;
  double centre = 0;
  double unit = 0;
  double error = 0;  // The expected RMS, in the values.
  Estimate::Channel report = {};
};

// The estimate stays within the range of the samples. It also keeps its distance from a no-data
// value beside that, since a sample that came back as one would go missing.
void confine(const SmoothChannel& channel, const spline::GridSamples& grid) {
  const double margin = 2 * kLevelTolerance * channel.error +
                        (is_float(grid.layout().dtype) ? 0 : 0.5 / channel.unit);
  Interval limits = {-1, 1};
  if (!grid.nodata().empty()) {
    const double marker = (grid.nodata().lo - channel.centre) / channel.unit;
    if (marker < -1) limits.lo = std::clamp(marker + margin, -1.0, 0.0);
    if (marker > 1) limits.hi = std::clamp(marker - margin, 0.0, 1.0);
  }
  for_each_sample([&](double& value) { value = std::clamp(value, limits.lo, limits.hi); },
                  channel.values);
}

SmoothChannel smooth_channel(const spline::GridSamples& grid, std::size_t number, int threads) {
  SmoothChannel channel{noisy_grid::Values(grid.extent())};
  const Grid<double>& values = channel.values;
  for (std::int64_t z = 0; z < grid.size()[2]; ++z) {
    grid.read_observed({{0, 0, z}, {grid.size()[0], grid.size()[1], z + 1}}, number,
                       values.row(0, z), values.stride[1]);
  }
  Interval range = {HUGE_VAL, -HUGE_VAL};
  for_each_sample(
      [&](double value) {
        range = {std::min(range.lo, value), std::max(range.hi, value)};
      },
      values);
  if (!(range.lo / 2 < range.hi / 2)) {
    channel.centre = range.lo <= range.hi ? range.lo : 0;
    fill(values, 0.0);
    return channel;
  }
  const double centre = channel.centre = range.lo / 2 + range.hi / 2;
  const double unit = channel.unit = range.hi / 2 - range.lo / 2;
  for_each_sample([&](double& value) { value = (value - centre) / unit; }, values);
  const double least = is_float(grid.layout().dtype) ? 0 : kIntegerVariance / unit / unit;
  noisy_grid::Smoothed found =
      noisy_grid::smooth(values, std::max(least, kLeastNoise * kLeastNoise), threads);
  channel.error = std::sqrt(found.error);
  channel.report = {unit * std::sqrt(found.noise), unit * std::sqrt(found.noise + found.error),
                    std::move(found.outliers)};
  confine(channel, grid);
  return channel;
}

}  // namespace

Estimated estimate_samples(const View& samples, const FitOptions& options) {
  const Settings settings = settings_of(options);
  require_no_fit_options(options);
  if (options.max_levels != 0)
    throw Error(Status::invalid_argument, "the estimate of a grid takes no limit on levels");
  const spline::GridSamples grid(
      samples, spline::Markers::found_in(samples, options.nodata, options.threads),
      settings.threads);
  grid.require_exact_doubles();
  std::array<int, 3> degrees = {};
  std::ranges::copy(degrees_of(options, grid.layout().dimensions()), degrees.begin());

  Stage::Job job(options.progress);
  const Stage stage(job);
  const std::size_t count = grid.layout().channel_count();
  std::vector<SmoothChannel> channels;
  std::vector<noisy_grid::Values> values;
  std::vector<double> tolerances;
  for (std::size_t c = 0; c < count; ++c) {
    channels.push_back(smooth_channel(grid, c, settings.threads));
    values.push_back(std::move(channels[c].values));
    tolerances.push_back(kLevelTolerance * channels[c].error);
    stage.advance(kSmoothingShare / static_cast<double>(count));
  }

  auto [basis, coefficients, spare_levels] =
      noisy_grid::coarsen(spline::GridSpace::of(grid.extent(), degrees), std::move(values),
                          tolerances, settings.threads);
  std::vector<Estimate::Channel> reports;
  for (std::size_t c = 0; c < count; ++c) {
    SmoothChannel& channel = channels[c];
    const std::span own = std::span(coefficients).subspan(c * basis.dofs(), basis.dofs());
    for (double& value : own) value = channel.centre + channel.unit * value;
    // Rounding shows in the derivatives, the more so on a finer mesh.
    const double step = rounding_step(
        std::ldexp(kGridRoundingBound * channel.unit * channel.error, -spare_levels[c]));
    std::ranges::copy(rounded({own.begin(), own.end()}, step), own.begin());
    reports.push_back(std::move(channel.report));
  }
  spline::Function function = make_function(std::move(basis), coefficients);
  const SampleErrors errors(grid, 0);
  const double error = std::min(function.basis.mesh().levels() == 1
                                    ? largest_error(errors, function, settings.threads)
                                    : measure(errors, function, settings.threads).max_error,
                                std::numeric_limits<double>::max());
  stage.advance(1);
  return {{std::move(function), grid.layout(), error, error}, std::move(reports)};
}

}  // namespace thb::fitting
