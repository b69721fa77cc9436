#include "startup.hpp"

#include <hwy/highway.h>
#include <sched.h>

namespace thb::cli {
namespace {

// OpenBLAS starts a thread and reserves a buffer for every core as it is loaded, though thb uses
// it on one thread only. It counts the cores that the process may run on, so the process is held
// to one of them until main starts. The environment cannot be changed this early, and sanitizers
// are not ready.
cpu_set_t all_cores;
bool held = false;

__attribute__((no_sanitize("address", "thread", "undefined"))) void hold_cores(int, char**,
                                                                               char**) {
  const int core = sched_getcpu();
  if (core < 0 || sched_getaffinity(0, sizeof all_cores, &all_cores) != 0) return;
  static cpu_set_t one;
  CPU_SET(core, &one);
  held = sched_setaffinity(0, sizeof one, &one) == 0;
}

__attribute__((section(".preinit_array"), used)) auto* const kBeforeLibraries = hold_cores;

}  // namespace

void release_cores() {
  if (held) sched_setaffinity(0, sizeof all_cores, &all_cores);
}

}  // namespace thb::cli

// Highway 1.0.3's shared library calibrates a benchmark timer for milliseconds as it is loaded.
// Dispatch needs only these two functions from it, so with them here the linker leaves it out.
#if HWY_ARCH_X86_64 && HWY_MAJOR == 1 && HWY_MINOR == 0 && HWY_PATCH == 3

std::int64_t hwy::SupportedTargets() {
  std::int64_t targets = HWY_SCALAR | HWY_EMU128;
  if (!__builtin_cpu_supports("ssse3")) return targets;
  targets |= HWY_SSSE3;
  if (!__builtin_cpu_supports("sse4.2") || !__builtin_cpu_supports("pclmul") ||
      !__builtin_cpu_supports("aes")) {
    return targets;
  }
  targets |= HWY_SSE4;
  // Every processor with these also has F16C, which clang 14 cannot ask about.
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi") ||
      !__builtin_cpu_supports("bmi2") || !__builtin_cpu_supports("fma")) {
    return targets;
  }
  targets |= HWY_AVX2;
  const bool avx3 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
                    __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw");
  return avx3 ? targets | HWY_AVX3 : targets;
}

hwy::ChosenTarget& hwy::GetChosenTarget() {
  static ChosenTarget chosen;
  return chosen;
}

#endif
