// Fitting, loading and evaluating splines.
#include <thb/estimate.hpp>

#include "calls.hpp"

namespace thb::python {
namespace {

FitOptions fit_options(double max_error, std::vector<int> degree, int scheme, double theta,
                       int max_levels, Shape elements, std::optional<double> smoothing, bool polish,
                       std::optional<double> nodata, int threads) {
  return {.max_error = max_error,
          .degree = std::move(degree),
          .scheme = static_cast<Scheme>(scheme),
          .theta = theta,
          .max_levels = max_levels,
          .elements = std::move(elements),
          .smoothing = smoothing,
          .polish = polish,
          .nodata = nodata,
          .threads = threads};
}

Spline fit_grid(const py::buffer& array, int dtype, bool channels, const FitOptions& options) {
  const py::buffer_info samples = array.request();
  return without_gil([&] { return fit(view_of<const void>(samples, dtype, channels), options); });
}

// Every call of `function` needs the GIL, so this fit keeps it and stays on one thread.
Spline fit_function(const py::function& function, const Domain& box, FitOptions options) {
  options.threads = 1;
  const auto call = [&](std::span<const double> point) {
    py::tuple arguments(point.size());
    for (std::size_t axis = 0; axis < point.size(); ++axis) arguments[axis] = point[axis];
    return real_number(function(*arguments));
  };
  const SignalCheck signals;
  const InterruptCheck interrupt(signals);
  return fit(call, intervals_of(box), options);
}

Spline fit_points(const py::buffer& points, int dimensions, const py::buffer& values,
                  const py::buffer& weights, const std::vector<double>& periods,
                  const FitOptions& options) {
  const py::buffer_info x = points.request(), y = values.request(), w = weights.request();
  return without_gil([&] {
    return fit_scattered(span_of<const double>(x), dimensions, span_of<const double>(y), options,
                         {span_of<const double>(w), periods});
  });
}

// The spline, and for each channel its noise, expected error and outliers.
py::tuple tuple_of(const Estimate& estimate) {
  py::list channels;
  for (const Estimate::Channel& channel : estimate.channels) {
    channels.append(py::make_tuple(channel.noise, channel.expected_error, channel.outliers));
  }
  return py::make_tuple(estimate.spline, channels);
}

py::tuple estimate_points(const py::buffer& points, int dimensions, const py::buffer& values,
                          const py::buffer& weights, const std::vector<double>& periods,
                          const FitOptions& options) {
  const py::buffer_info x = points.request(), y = values.request(), w = weights.request();
  return tuple_of(without_gil([&] {
    return estimate_scattered(span_of<const double>(x), dimensions, span_of<const double>(y),
                              options, {span_of<const double>(w), periods});
  }));
}

py::tuple estimate_array(const py::buffer& array, int dtype, bool channels,
                         const FitOptions& options) {
  const py::buffer_info samples = array.request();
  return tuple_of(without_gil(
      [&] { return estimate_grid(view_of<const void>(samples, dtype, channels), options); }));
}

Spline load(const py::buffer& data, const DecompressOptions& options) {
  const py::buffer_info file = data.request();
  return without_gil([&] { return Spline::load(bytes_of(file), options); });
}

py::bytes save(const Spline& spline, const py::buffer& metadata) {
  const py::buffer_info extra = metadata.request();
  return to_python(without_gil([&] { return spline.save(bytes_of(extra)); }));
}

Domain domain(const Spline& spline) {
  Domain box;
  for (const Interval& interval : spline.domain()) box.emplace_back(interval.lo, interval.hi);
  return box;
}

void evaluate_spline(const Spline& spline, const py::buffer& points, int order,
                     const py::buffer& out, int threads) {
  const py::buffer_info x = points.request(), y = out.request(/*writable=*/true);
  const auto output = [&](int which) {
    return which == order ? span_of<double>(y) : std::span<double>();
  };
  without_gil(
      [&] { spline.evaluate(span_of<const double>(x), output(0), output(1), output(2), threads); });
}

}  // namespace

void bind_splines(py::module_& module) {
  py::class_<FitOptions>(module, "FitOptions", py::module_local()).def(py::init(&fit_options));
  py::class_<Spline>(module, "Spline", py::module_local())
      .def("save", &save)
      .def("channels", &Spline::channels)
      .def("dofs", &Spline::dofs)
      .def("domain", &domain)
      .def("reached_error", &Spline::reached_error)
      .def("evaluate", &evaluate_spline);
  module.def("fit_grid", &fit_grid)
      .def("fit_function", &fit_function)
      .def("fit_scattered", &fit_points)
      .def("estimate_scattered", &estimate_points)
      .def("estimate_grid", &estimate_array)
      .def("load", &load);
}

}  // namespace thb::python
