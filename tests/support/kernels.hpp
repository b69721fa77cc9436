#pragma once

#include "base/simd.hpp"

namespace thb::test {

/// Calls `body` with the portable kernels, and then with the best ones.
template <class Body>
void for_each_simd_target(const Body& body) {
  for (const bool best : {false, true}) {
    use_avx2 = best && has_avx2();
    body();
  }
}

}  // namespace thb::test
