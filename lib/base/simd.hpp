// Include before Highway. Kernels are built for AVX2, for NEON and for any processor. They assume
// a vector size that is known when compiling, and each further target would add to the build time.
#pragma once

#define HWY_DISABLED_TARGETS                                                          \
  (HWY_SSSE3 | HWY_SSE4 | HWY_AVX3 | HWY_AVX3_DL | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | \
   HWY_SVE2_128 | HWY_RVV)

// Every 64-bit Arm has NEON, and this is Highway's switch against choosing it at run time. With
// that choice, gcc cannot compile the implicit constructor of an array of vectors.
#ifdef __aarch64__
#define TOOLCHAIN_MISS_SYS_AUXV_H
#endif

// Only Highway's headers are used: its library calibrates a timer for 6 ms as it loads.
#define HWY_IS_DEBUG_BUILD 0

/// The best build of a kernel for this processor.
#define THB_KERNEL(name)                                                          \
  ((HWY_TARGETS & HWY_AVX2) != 0 && thb::use_avx2.load(std::memory_order_relaxed) \
       ? HWY_CHOOSE_AVX2(name)                                                    \
       : &HWY_STATIC_DISPATCH(name))

#include <atomic>

namespace thb {

inline bool has_avx2() {
#ifdef __x86_64__
  __builtin_cpu_init();
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2") &&
         __builtin_cpu_supports("fma") && __builtin_cpu_supports("aes");
#else
  return false;
#endif
}

/// No result depends on it, which the tests show by clearing it.
inline std::atomic<bool> use_avx2 = has_avx2();

}  // namespace thb
