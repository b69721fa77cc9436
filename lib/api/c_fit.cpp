// The C functions that fit.
#include <thb/estimate.hpp>

#include "api/c_support.hpp"

using namespace thb;
using namespace thb::c_api;

namespace {

FitOptions convert(const thb_fit_options& given) {
  FitOptions options{.max_error = given.max_error,
                     .max_levels = given.max_levels,
                     .polish = given.polish != 0,
                     .threads = given.threads,
                     .progress = progress_of(given)};
  options.degree.assign(given.degree, given.degree + 3);
  while (!options.degree.empty() && options.degree.back() == 0) options.degree.pop_back();
  if (given.nodata != nullptr) options.nodata = *given.nodata;
  return options;
}

bool closes_from(const thb_fit_options& given, int axis) {
  return std::any_of(given.periods + axis, std::end(given.periods),
                     [](double period) { return period != 0; });
}

FitOptions grid_options(const thb_fit_options* options) {
  const thb_fit_options given = read_options(options);
  require(given.weights == nullptr && !closes_from(given, 0), "a grid takes no weights or periods");
  return convert(given);
}

PointOptions point_options(const thb_fit_options& given, std::size_t count, int dimensions) {
  static_assert(THB_PERIOD_OF_POINTS == kPeriodOfPoints);
  require(!closes_from(given, dimensions), "a period is given for an axis that the points lack");
  return {{given.weights, given.weights == nullptr ? 0 : count},
          {given.periods, given.periods + dimensions}};
}

Spline report(const Estimate& estimate, std::size_t size, double* noise, double* expected_error,
              std::uint8_t* outliers) {
  if (outliers != nullptr) std::fill_n(outliers, size, 0);
  const std::size_t channels = estimate.channels.size();
  for (std::size_t c = 0; c < channels; ++c) {
    const Estimate::Channel& channel = estimate.channels[c];
    if (noise != nullptr) noise[c] = channel.noise;
    if (expected_error != nullptr) expected_error[c] = channel.expected_error;
    if (outliers == nullptr) continue;
    for (const std::size_t point : channel.outliers) outliers[point * channels + c] = 1;
  }
  return estimate.spline;
}

}  // namespace

thb_status thb_fit(const void* samples, const thb_layout* layout, const thb_fit_options* options,
                   thb_spline** spline, thb_error* error) {
  return make_spline(spline, error,
                     [&] { return fit(view_of(samples, layout), grid_options(options)); });
}

thb_status thb_fit_scattered(const double* points, const double* values, size_t count,
                             int dimensions, size_t channels, const thb_fit_options* options,
                             thb_spline** spline, thb_error* error) {
  return make_spline(spline, error, [&] {
    require(dimensions >= 1 && dimensions <= 3, "points have 1 to 3 dimensions");
    const thb_fit_options given = read_options(options);
    return fit_scattered(span_of(points, count * dimensions, "points"), dimensions,
                         span_of(values, sample_count(std::array{count, channels}), "values"),
                         convert(given), point_options(given, count, dimensions));
  });
}

thb_status thb_estimate_scattered(const double* points, const double* values, size_t count,
                                  int dimensions, size_t channels, const thb_fit_options* options,
                                  thb_spline** spline, double* noise, double* expected_error,
                                  uint8_t* outliers, thb_error* error) {
  return make_spline(spline, error, [&] {
    require(dimensions >= 1 && dimensions <= 3, "points have 1 to 3 dimensions");
    const thb_fit_options given = read_options(options);
    const std::size_t size = sample_count(std::array{count, channels});
    const Estimate estimate = estimate_scattered(
        span_of(points, count * dimensions, "points"), dimensions, span_of(values, size, "values"),
        convert(given), point_options(given, count, dimensions));
    return report(estimate, size, noise, expected_error, outliers);
  });
}

thb_status thb_estimate_grid(const void* samples, const thb_layout* layout,
                             const thb_fit_options* options, thb_spline** spline, double* noise,
                             double* expected_error, uint8_t* outliers, thb_error* error) {
  return make_spline(spline, error, [&] {
    const View grid = view_of(samples, layout);
    return report(estimate_grid(grid, grid_options(options)), sample_count(grid.shape), noise,
                  expected_error, outliers);
  });
}
