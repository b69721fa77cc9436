// What the parts of thb._core share.
#pragma once

#include <thb/integrate.hpp>
#include <thb/interrupt.hpp>
#include <thb/thb.hpp>

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <chrono>

namespace thb::python {

namespace py = pybind11;

using Shape = std::vector<std::size_t>;
using Domain = std::vector<std::pair<double, double>>;

void bind_analysis(py::module_& module);
void bind_arrays(py::module_& module);
void bind_field(py::module_& module);
void bind_splines(py::module_& module);

/// A tuple for each channel.
py::list list_of(const std::vector<Integral>& integrals);

template <class Void>
BasicView<Void> view_of(const py::buffer_info& array, int dtype, bool channels) {
  return {array.ptr,
          static_cast<Dtype>(dtype),
          {array.shape.begin(), array.shape.end()},
          {array.strides.begin(), array.strides.end()},
          channels};
}

template <class T>
std::span<T> span_of(const py::buffer_info& contiguous) {
  return {static_cast<T*>(contiguous.ptr), contiguous.size * contiguous.itemsize / sizeof(T)};
}

inline ByteSpan bytes_of(const py::buffer_info& contiguous) {
  return span_of<const std::uint8_t>(contiguous);
}

inline py::bytes to_python(ByteSpan bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

inline std::vector<Interval> intervals_of(const Domain& box) {
  std::vector<Interval> intervals;
  for (const auto& [lo, hi] : box) intervals.push_back({lo, hi});
  return intervals;
}

/// `float` alone would cut NumPy's complex numbers to their real part.
inline double real_number(const py::object& value) {
  if (PyFloat_Check(value.ptr()) || PyLong_Check(value.ptr())) return py::float_(value);
  return py::float_(py::module_::import("thb._arguments").attr("doubles")(value));
}

/// Runs Python's signal handlers now and then, and throws what they raise. Only the main thread
/// has any.
class SignalCheck {
 public:
  void operator()() const {
    if (PyThread_get_thread_ident() != main_thread_ || Clock::now() < due_) return;
    const py::gil_scoped_acquire locked;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    due_ = Clock::now() + kInterval;
  }

 private:
  using Clock = std::chrono::steady_clock;
  /// A busy interpreter takes 5 ms to hand over the GIL.
  static constexpr std::chrono::milliseconds kInterval{100};

  unsigned long main_thread_ =
      py::module_::import("threading").attr("main_thread")().attr("ident").cast<unsigned long>();
  mutable Clock::time_point due_ = Clock::now() + kInterval;
};

/// Buffers must be requested and released with the GIL, so only the call itself goes without.
template <class Call>
auto without_gil(const Call& call) {
  const SignalCheck signals;
  const InterruptCheck interrupt(signals);
  const py::gil_scoped_release unlocked;
  return call();
}

}  // namespace thb::python
