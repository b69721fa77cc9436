// thb._core: the library's calls over Python's buffer protocol. The Python files beside it check
// the arguments and allocate the arrays, so this module does not depend on NumPy's version.
#include <thb/estimate.hpp>
#include <thb/file.hpp>

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;

namespace {

using Unlocked = py::gil_scoped_release;
using Shape = std::vector<std::size_t>;
using Domain = std::vector<std::pair<double, double>>;

template <class Void>
thb::BasicView<Void> view_of(const py::buffer_info& array, int dtype, bool channels) {
  return {array.ptr,
          static_cast<thb::Dtype>(dtype),
          {array.shape.begin(), array.shape.end()},
          {array.strides.begin(), array.strides.end()},
          channels};
}

template <class T>
std::span<T> span_of(const py::buffer_info& contiguous) {
  return {static_cast<T*>(contiguous.ptr), contiguous.size * contiguous.itemsize / sizeof(T)};
}

thb::ByteSpan bytes_of(const py::buffer_info& contiguous) {
  return span_of<const std::uint8_t>(contiguous);
}

py::bytes to_python(const thb::Bytes& bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

// Buffers must be requested and released with the GIL, so only the call itself goes without.
template <class Call>
auto without_gil(const Call& call) {
  const Unlocked unlocked;
  return call();
}

py::bytes compress(const py::buffer& array, int dtype, bool channels, int target, double value,
                   int effort, int degree, std::optional<double> nodata, int threads,
                   const py::buffer& metadata, int tune, const std::vector<double>& channel_errors,
                   const std::vector<double>& keep, bool rewritable) {
  const py::buffer_info samples = array.request(), extra = metadata.request();
  return to_python(without_gil([&] {
    return thb::compress(view_of<const void>(samples, dtype, channels),
                         {.target = static_cast<thb::Target>(target),
                          .value = value,
                          .effort = static_cast<thb::Effort>(effort),
                          .degree = degree,
                          .nodata = nodata,
                          .threads = threads,
                          .metadata = bytes_of(extra),
                          .tune = static_cast<thb::Tune>(tune),
                          .channel_errors = channel_errors,
                          .keep = keep,
                          .rewritable = rewritable});
  }));
}

void decompress(const py::buffer& data, const py::buffer& out, int dtype, bool channels,
                const std::vector<std::pair<std::size_t, std::size_t>>& region, int threads,
                std::uint64_t max_bytes, bool smooth, int levels) {
  const py::buffer_info file = data.request(), samples = out.request(/*writable=*/true);
  thb::DecompressOptions options{
      .threads = threads, .max_bytes = max_bytes, .smooth = smooth, .levels = levels};
  for (const auto& [begin, end] : region) options.region.push_back({begin, end});
  without_gil(
      [&] { thb::decompress(bytes_of(file), view_of<void>(samples, dtype, channels), options); });
}

// Counting the levels decodes the mesh, which is too slow for reading a small region.
thb::Info header_of(thb::ByteSpan file) {
  const thb::Reader parsed(file);
  thb::Info header = parsed.header();
  header.metadata.assign(parsed.metadata().begin(), parsed.metadata().end());
  return header;
}

py::dict info(const py::buffer& data, bool with_levels, std::uint64_t max_bytes) {
  const py::buffer_info file = data.request();
  const thb::Info found = without_gil([&] {
    return with_levels ? thb::info(bytes_of(file), {.max_bytes = max_bytes})
                       : header_of(bytes_of(file));
  });
  py::list dofs, elements;
  for (const thb::Info::Level& level : found.levels) {
    dofs.append(level.dofs);
    elements.append(level.elements);
  }
  using namespace py::literals;
  return py::dict("fitted"_a = found.fitted, "dtype"_a = static_cast<int>(found.dtype),
                  "shape"_a = py::tuple(py::cast(found.shape)), "channels"_a = found.channels,
                  "degree"_a = py::tuple(py::cast(found.degree)), "dofs"_a = py::tuple(dofs),
                  "elements"_a = py::tuple(elements), "max_error"_a = found.max_error,
                  "reached_error"_a = found.reached_error, "nodata"_a = found.nodata,
                  "metadata"_a = to_python(found.metadata),
                  "channel_errors"_a = py::tuple(py::cast(found.channel_errors)),
                  "fills"_a = py::tuple(py::cast(found.fills)), "rewritable"_a = found.rewritable);
}

thb::FitOptions fit_options(double max_error, std::vector<int> degree, int scheme, double theta,
                            int max_levels, Shape elements, std::optional<double> smoothing,
                            bool polish, std::optional<double> nodata, int threads) {
  return {.max_error = max_error,
          .degree = std::move(degree),
          .scheme = static_cast<thb::Scheme>(scheme),
          .theta = theta,
          .max_levels = max_levels,
          .elements = std::move(elements),
          .smoothing = smoothing,
          .polish = polish,
          .nodata = nodata,
          .threads = threads};
}

thb::Spline fit_grid(const py::buffer& array, int dtype, bool channels,
                     const thb::FitOptions& options) {
  const py::buffer_info samples = array.request();
  return without_gil(
      [&] { return thb::fit(view_of<const void>(samples, dtype, channels), options); });
}

// Every call of `function` needs the GIL, so this fit keeps it and stays on one thread.
thb::Spline fit_function(const py::function& function, const Domain& box, thb::FitOptions options) {
  std::vector<thb::Interval> domain;
  for (const auto& [lo, hi] : box) domain.push_back({lo, hi});
  options.threads = 1;
  const auto call = [&](std::span<const double> point) {
    py::tuple arguments(point.size());
    for (std::size_t axis = 0; axis < point.size(); ++axis) arguments[axis] = point[axis];
    return static_cast<double>(py::float_(function(*arguments)));
  };
  return thb::fit(call, domain, options);
}

thb::Spline fit_scattered(const py::buffer& points, int dimensions, const py::buffer& values,
                          const thb::FitOptions& options) {
  const py::buffer_info x = points.request(), y = values.request();
  return without_gil([&] {
    return thb::fit_scattered(span_of<const double>(x), dimensions, span_of<const double>(y),
                              options);
  });
}

// The spline, and for each channel its noise, expected error and outliers.
py::tuple estimate_scattered(const py::buffer& points, int dimensions, const py::buffer& values,
                             const thb::FitOptions& options) {
  const py::buffer_info x = points.request(), y = values.request();
  const thb::Estimate estimate = without_gil([&] {
    return thb::estimate_scattered(span_of<const double>(x), dimensions, span_of<const double>(y),
                                   options);
  });
  py::list channels;
  for (const thb::Estimate::Channel& channel : estimate.channels) {
    channels.append(py::make_tuple(channel.noise, channel.expected_error, channel.outliers));
  }
  return py::make_tuple(estimate.spline, channels);
}

thb::Spline load(const py::buffer& data, int threads, std::uint64_t max_bytes, bool smooth,
                 int levels) {
  const py::buffer_info file = data.request();
  return without_gil([&] {
    return thb::Spline::load(
        bytes_of(file),
        {.threads = threads, .max_bytes = max_bytes, .smooth = smooth, .levels = levels});
  });
}

py::bytes save(const thb::Spline& spline) {
  return to_python(without_gil([&] { return spline.save(); }));
}

Domain domain(const thb::Spline& spline) {
  Domain box;
  for (const thb::Interval& interval : spline.domain()) box.emplace_back(interval.lo, interval.hi);
  return box;
}

void evaluate(const thb::Spline& spline, const py::buffer& points, int order, const py::buffer& out,
              int threads) {
  const py::buffer_info x = points.request(), y = out.request(/*writable=*/true);
  const auto output = [&](int which) {
    return which == order ? span_of<double>(y) : std::span<double>();
  };
  without_gil(
      [&] { spline.evaluate(span_of<const double>(x), output(0), output(1), output(2), threads); });
}

void translate(std::exception_ptr failure) {  // NOLINT(performance-unnecessary-value-param)
  try {
    if (failure) std::rethrow_exception(failure);
  } catch (const thb::Error& error) {
    const py::object raised =
        py::module_::import("thb._errors")
            .attr("from_status")(static_cast<int>(error.status()), error.what());
    PyErr_SetObject(py::type::handle_of(raised).ptr(), raised.ptr());
  }
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  py::register_local_exception_translator(translate);
  module.attr("version") = thb::version();
  module.attr("max_bytes") = thb::DecompressOptions{}.max_bytes;
  py::class_<thb::FitOptions>(module, "FitOptions", py::module_local()).def(py::init(&fit_options));
  py::class_<thb::Spline>(module, "Spline", py::module_local())
      .def("save", &save)
      .def("channels", &thb::Spline::channels)
      .def("dofs", &thb::Spline::dofs)
      .def("domain", &domain)
      .def("reached_error", &thb::Spline::reached_error)
      .def("evaluate", &evaluate);
  module.def("compress", &compress)
      .def("decompress", &decompress)
      .def("info", &info)
      .def("fit_grid", &fit_grid)
      .def("fit_function", &fit_function)
      .def("fit_scattered", &fit_scattered)
      .def("estimate_scattered", &estimate_scattered)
      .def("load", &load);
}
