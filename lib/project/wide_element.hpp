// The wide projection element of a B-spline: its support, and kWideMargin elements on each side.
#pragma once

#include <algorithm>
#include <cstdint>

namespace thb::project {

inline constexpr int kWideMargin = 2;

/// The elements lo <= e < hi of one axis.
struct WideElement {
  std::int64_t lo = 0;
  std::int64_t hi = 0;
};

/// That of B-spline `function` on an axis of `elements`. At an end it slides inwards and keeps its
/// length, so that one pattern serves every B-spline of a uniform axis.
inline WideElement wide_element(int degree, std::int64_t elements, std::int64_t function) {
  const std::int64_t length = std::min<std::int64_t>(degree + 1 + 2 * kWideMargin, elements);
  const auto lo = std::clamp<std::int64_t>(function - degree - kWideMargin, 0, elements - length);
  return {lo, lo + length};
}

}  // namespace thb::project
