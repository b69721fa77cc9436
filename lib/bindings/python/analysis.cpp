// Integrating a spline, and taking it apart.
#include <thb/integrate.hpp>
#include <thb/space.hpp>

#include "calls.hpp"

namespace thb::python {
namespace {

template <class T>
py::bytearray raw(const std::vector<T>& numbers) {
  return {reinterpret_cast<const char*>(numbers.data()), numbers.size() * sizeof(T)};
}

// The number of levels, and each axis's degree.
py::tuple describe_space(const Spline& spline) {
  const Space space = without_gil([&] { return Space(spline); });
  py::list degrees;
  for (const Space::Axis& axis : space.axes()) degrees.append(axis.degree);
  return py::make_tuple(space.levels(), degrees);
}

py::bytearray raw_knots(const Spline& spline, int axis, int level) {
  return raw(without_gil([&] { return Space(spline).knots(axis, level); }));
}

py::tuple raw_elements(const Spline& spline) {
  const Elements all = without_gil([&] { return Space(spline).elements(); });
  return py::make_tuple(raw(all.levels), raw(all.indices), raw(all.bounds));
}

py::bytearray raw_coefficients(const Spline& spline) {
  return raw(without_gil([&] { return coefficients(spline); }));
}

py::bytearray raw_bezier_patches(const Spline& spline) {
  return raw(without_gil([&] { return bezier_patches(spline); }));
}

py::tuple raw_extraction(const Spline& spline) {
  const Extraction all = without_gil([&] { return Space(spline).extraction(); });
  return py::make_tuple(raw(all.starts), raw(all.dofs), raw(all.matrix));
}

py::tuple raw_tensor_product(const Spline& spline) {
  const TensorSpline plain = without_gil([&] { return tensor_product(spline); });
  return py::make_tuple(plain.knots, raw(plain.coefficients), plain.degree);
}

// A density, or None, and its breaks.
using Weight = std::pair<py::object, std::vector<double>>;

py::list integrals(const Spline& spline, const Domain& box, const std::vector<Weight>& weights,
                   int threads) {
  IntegrateOptions options{.box = intervals_of(box), .threads = threads};
  for (const Weight& given : weights) {
    AxisWeight& weight = options.weights.emplace_back();
    weight.breaks = given.second;
    if (given.first.is_none()) continue;
    weight.density = [&given](double position) {
      const py::gil_scoped_acquire locked;
      return real_number(given.first(position));
    };
  }
  return list_of(without_gil([&] { return integrate(spline, options); }));
}

}  // namespace

py::list list_of(const std::vector<Integral>& integrals) {
  py::list channels;
  for (const Integral& one : integrals)
    channels.append(py::make_tuple(one.integral, one.measure, one.mean));
  return channels;
}

void bind_analysis(py::module_& module) {
  module.def("space", &describe_space)
      .def("knots", &raw_knots)
      .def("elements", &raw_elements)
      .def("coefficients", &raw_coefficients)
      .def("bezier_patches", &raw_bezier_patches)
      .def("extraction", &raw_extraction)
      .def("tensor_product", &raw_tensor_product)
      .def("integrate", &integrals);
}

}  // namespace thb::python
