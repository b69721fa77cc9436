// Include before Highway. Kernels are built for AVX2, for NEON and for any processor. They assume
// a vector size that is known when compiling, and each further target would add to the build time.
#pragma once

#define HWY_DISABLED_TARGETS                                                          \
  (HWY_SSSE3 | HWY_SSE4 | HWY_AVX3 | HWY_AVX3_DL | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | \
   HWY_SVE2_128 | HWY_RVV)
