// A file in its own coordinates.
#include <thb/field.hpp>

#include "calls.hpp"

namespace thb::python {
namespace {

// The field borrows the file's bytes.
struct OpenField {
  py::buffer_info file;
  Field field = {};
};

Coordinate make_coordinate(std::string name, std::string unit, const py::buffer& positions,
                           double origin, double step, double period, std::string calendar,
                           double precision) {
  const py::buffer_info given = positions.request();
  const std::span values = span_of<const double>(given);
  return {std::move(name),
          std::move(unit),
          {values.begin(), values.end()},
          origin,
          step,
          period,
          std::move(calendar),
          Axis::Kind::plain,
          precision};
}

py::bytes pack_coordinates(std::vector<Coordinate> axes, std::pair<double, double> valid,
                           std::string curvilinear, const Shape& shape) {
  return to_python(metadata_with({.axes = std::move(axes),
                                  .valid = {valid.first, valid.second},
                                  .curvilinear = std::move(curvilinear)},
                                 shape));
}

std::size_t coordinates_size(const py::buffer& metadata) {
  const py::buffer_info all = metadata.request();
  return bytes_of(all).size() - metadata_after_coordinates(bytes_of(all)).size();
}

// A file's texts need not be UTF-8.
py::object text_of(const std::string& bytes) {
  return py::bytes(bytes).attr("decode")("utf-8", "replace");
}

// The unit and the period of each axis, and the valid range.
py::tuple outline_coordinates(const py::buffer& metadata, std::uint64_t max_bytes) {
  const py::buffer_info all = metadata.request();
  const Coordinates found = coordinates_in(bytes_of(all), {.max_bytes = max_bytes});
  py::list axes;
  for (const Coordinate& axis : found.axes)
    axes.append(py::make_tuple(text_of(axis.unit), axis.period));
  return py::make_tuple(axes, py::make_tuple(found.valid.lo, found.valid.hi));
}

OpenField open_buffer(const py::buffer& data, const DecompressOptions& options) {
  OpenField opened{data.request()};
  opened.field = without_gil([&] { return open_field(bytes_of(opened.file), options); });
  return opened;
}

// The name, the unit, the extent and whether the calendar is ours.
py::list describe_axes(const OpenField& opened) {
  py::list axes;
  for (const Axis& axis : opened.field.axes) {
    const Interval extent = extent_of(axis);
    axes.append(py::make_tuple(text_of(axis.name), text_of(axis.unit),
                               py::make_tuple(extent.lo, extent.hi),
                               axis.calendar == Axis::Calendar::gregorian));
  }
  return axes;
}

std::size_t axis_number(const OpenField& opened, const std::string& name) {
  try {
    return find_axis(opened.field.axes, name);
  } catch (const Error& error) {
    const std::string& curved = opened.field.curvilinear;
    if (curved.empty()) throw;
    throw Error(error.status(),
                error.what() + ("; its coordinates " + curved + " are curvilinear"));
  }
}

std::vector<double> sample_positions(const OpenField& opened, std::size_t number) {
  const Axis& axis = opened.field.axes.at(number);
  if (!axis.fault.empty()) throw Error(Status::bad_data, axis.fault);
  std::vector<double> positions(opened.field.on_grid ? static_cast<std::size_t>(axis.domain.hi) + 1
                                                     : 0);
  for (std::size_t i = 0; i < positions.size(); ++i)
    positions[i] = position_at(axis, static_cast<double>(i)).value;
  return positions;
}

void dates_to_positions(const OpenField& opened, std::size_t number, const py::buffer& seconds) {
  const py::buffer_info times = seconds.request(/*writable=*/true);
  for (double& time : span_of<double>(times))
    time = position_of_date(opened.field.axes.at(number), time);
}

void evaluate_field(const OpenField& opened, const py::buffer& points, int order,
                    const py::buffer& out, int outside, int threads) {
  const py::buffer_info x = points.request(), y = out.request(/*writable=*/true);
  const auto output = [&](int which) {
    return which == order ? span_of<double>(y) : std::span<double>();
  };
  without_gil([&] {
    thb::evaluate(opened.field, span_of<const double>(x), output(0), output(1), output(2),
                  static_cast<Outside>(outside), threads);
  });
}

py::list integrate_field(const OpenField& opened, const Domain& box, int threads) {
  return list_of(without_gil([&] { return integrate(opened.field, intervals_of(box), threads); }));
}

}  // namespace

void bind_field(py::module_& module) {
  py::class_<Coordinate>(module, "Coordinate", py::module_local()).def(py::init(&make_coordinate));
  py::class_<OpenField>(module, "Field", py::module_local())
      .def(py::init(&open_buffer))
      .def("axes", &describe_axes)
      .def("channels", [](const OpenField& opened) { return opened.field.channels; })
      .def("find", &axis_number)
      .def("positions", &sample_positions)
      .def("place_dates", &dates_to_positions)
      .def("evaluate", &evaluate_field)
      .def("integrate", &integrate_field);
  module.def("pack_coordinates", &pack_coordinates)
      .def("coordinates_size", &coordinates_size)
      .def("outline_coordinates", &outline_coordinates);
}

}  // namespace thb::python
