// Parts whose libraries take longer to load than a small job takes to run lie in modules, which
// the command loads on first use.
#pragma once

namespace thb::io {

/// An `extern "C"` function of libthb_`module`.so. That lies at a fixed place from the program, in
/// the build folder and when installed, and stays loaded.
void* module_symbol(const char* module, const char* symbol);

template <class Function>
Function* module_function(const char* module, const char* symbol) {
  return reinterpret_cast<Function*>(module_symbol(module, symbol));
}

}  // namespace thb::io
