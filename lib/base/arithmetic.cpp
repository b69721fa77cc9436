#include "base/arithmetic.hpp"

#if __has_include(<fpu_control.h>)
#include <fpu_control.h>
#endif
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

namespace thb {
namespace {

// Reading the control registers takes a few cycles, and saving the environment a few hundred.
bool known_to_be_standard() {
#if defined(_FPU_GETCW) && (defined(__x86_64__) || defined(__aarch64__))
#ifdef __x86_64__
  if ((_mm_getcsr() & ~_MM_EXCEPT_MASK) != _MM_MASK_MASK) return false;
#endif
  fpu_control_t control = 0;
  _FPU_GETCW(control);
  return control == _FPU_DEFAULT;
#else
  return false;
#endif
}

}  // namespace

StandardArithmetic::StandardArithmetic() : changed_(!known_to_be_standard()) {
  if (!changed_) return;
  std::fegetenv(&saved_);
  std::fesetenv(FE_DFL_ENV);
}

StandardArithmetic::~StandardArithmetic() {
  if (changed_) std::fesetenv(&saved_);
}

}  // namespace thb
