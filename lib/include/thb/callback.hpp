// A borrowed function.
#pragma once

namespace thb {

/// A parameter that borrows a lambda until the call returns. A std::function would allocate a copy,
/// which shows in the time of small arrays, and it takes longer to compile.
template <class... Arguments>
class Callback {
 public:
  template <class Function>
  Callback(const Function& function)
      : function_(&function), call_([](const void* erased, Arguments... arguments) {
          (*static_cast<const Function*>(erased))(arguments...);
        }) {}

  void operator()(Arguments... arguments) const { call_(function_, arguments...); }

 private:
  const void* function_;
  void (*call_)(const void*, Arguments...);
};

}  // namespace thb
