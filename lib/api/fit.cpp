// The fits of thb.hpp and estimate.hpp.
#include "api/spline_impl.hpp"
#include "base/arithmetic.hpp"
#include "encode/lifted_fit.hpp"
#include "fit/function_fit.hpp"
#include "fit/grid_fit.hpp"
#include "fit/noisy_grid/grid_estimate.hpp"
#include "fit/options.hpp"
#include "fit/scattered/noise_advice.hpp"
#include "fit/scattered/periodic.hpp"
#include "fit/scattered/point_cloud.hpp"

namespace thb {

Spline fit(const View& samples, const FitOptions& options) {
  const StandardArithmetic arithmetic;
  fitting::require_valid(options);
  const auto markers = spline::Markers::found_in(samples, options.nodata, options.threads);
  const bool even_knots = !options.elements.empty() || options.scheme == Scheme::pbox ||
                          options.scheme == Scheme::paper;
  if (!even_knots) {
    if (auto lifted = codec::fit_lifted(samples, markers, options))
      return make_spline(std::move(*lifted));
  }
  return make_spline(fitting::fit_on_even_knots(samples, markers, options));
}

Spline fit(const Function& function, std::span<const Interval> domain, const FitOptions& options) {
  const StandardArithmetic arithmetic;
  return make_spline(fitting::fit_function(function, domain, options));
}

Spline fit_scattered(std::span<const double> points, int dimensions, std::span<const double> values,
                     const FitOptions& options) {
  return fit_scattered(points, dimensions, values, options, {});
}

Spline fit_scattered(std::span<const double> points, int dimensions, std::span<const double> values,
                     const FitOptions& options, const PointOptions& point_options) {
  const StandardArithmetic arithmetic;
  return make_spline(fitting::fit_closed(points, dimensions, values, options, point_options));
}

Estimate estimate_scattered(std::span<const double> points, int dimensions,
                            std::span<const double> values, const FitOptions& options,
                            const PointOptions& point_options) {
  const StandardArithmetic arithmetic;
  fitting::Estimated estimated =
      fitting::estimate_closed(points, dimensions, values, options, point_options);
  return {make_spline(std::move(estimated.fitted)), std::move(estimated.channels)};
}

Estimate estimate_grid(const View& samples, const FitOptions& options) {
  const StandardArithmetic arithmetic;
  fitting::Estimated estimated = fitting::estimate_samples(samples, options);
  return {make_spline(std::move(estimated.fitted)), std::move(estimated.channels)};
}

std::string noise_advice(std::span<const double> points, int dimensions,
                         std::span<const double> values, double max_error,
                         const PointOptions& point_options) {
  const StandardArithmetic arithmetic;
  const fitting::PointCloud cloud(points, dimensions, values, point_options.weights);
  return fitting::noise_advice(points, dimensions, cloud.values(), max_error);
}

}  // namespace thb
