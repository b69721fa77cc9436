// What the libFuzzer targets share. A target may throw thb::Error; anything else is a finding.
#pragma once

#include <thb/samples.hpp>

#include <cstdlib>

namespace thb::fuzz {

/// Each target defines this.
void run(ByteSpan input);

/// How many samples a mutated .thb file may claim. Few are quick, and many fill several blocks.
inline std::size_t most_samples() {
  static const char* const text = std::getenv("THB_FUZZ_SAMPLES");
  return text != nullptr ? std::strtoull(text, nullptr, 10) : 1024;
}

inline void require(bool condition) {
  if (!condition) std::abort();
}

template <class Action>
void unless_refused(const Action& action) {
  try {
    action();
  } catch (const Error&) {
    return;
  }
}

}  // namespace thb::fuzz
