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
