// A program's own symbols take the place of libm's in every plugin that it loads. NCO defines these
// functions, and its nearbyintf never returns. So the plugin has hidden ones that call libm's, and
// the linker drops those that it does not use.
#include <dlfcn.h>

namespace {

template <class Function>
Function* from_libm(const char* name) {
  return reinterpret_cast<Function*>(dlsym(dlopen("libm.so.6", RTLD_LAZY), name));
}

}  // namespace

// The label keeps the compiler from taking the function for its built-in one.
#define THB_OWN_MATH(Real, name, parameters, arguments)                            \
  __attribute__((visibility("hidden"))) Real own_##name parameters __asm__(#name); \
  Real own_##name parameters {                                                     \
    static const auto kFunction = from_libm<decltype(own_##name)>(#name);          \
    return kFunction arguments;                                                    \
  }
#define THB_UNARY(Real, name) THB_OWN_MATH(Real, name, (Real x), (x))
#define THB_BINARY(Real, name) THB_OWN_MATH(Real, name, (Real x, Real y), (x, y))

THB_UNARY(double, nearbyint)
THB_UNARY(double, rint)
THB_UNARY(double, round)
THB_UNARY(double, trunc)
THB_UNARY(float, nearbyintf)
THB_UNARY(float, rintf)
THB_UNARY(float, roundf)
THB_UNARY(float, truncf)
THB_UNARY(float, ceilf)
THB_UNARY(float, floorf)
THB_UNARY(float, sqrtf)
THB_UNARY(float, expf)
THB_UNARY(float, logf)
THB_UNARY(float, log10f)
THB_UNARY(float, sinf)
THB_UNARY(float, cosf)
THB_UNARY(float, tanhf)
THB_BINARY(float, powf)
THB_BINARY(float, fmodf)
THB_BINARY(float, atan2f)
