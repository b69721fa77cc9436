// thb._core: the library's calls over Python's buffer protocol. The Python files beside it check
// the arguments and allocate the arrays, so this module does not depend on NumPy's version.
#include "calls.hpp"

namespace py = pybind11;

namespace {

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
  thb::python::bind_arrays(module);
  thb::python::bind_splines(module);
  thb::python::bind_analysis(module);
  thb::python::bind_field(module);
}
