// IEEE half precision, which C++20 lacks.
#pragma once

#include <bit>
#include <cstdint>
#include <limits>
#include <type_traits>

namespace thb {

struct Half {
  std::uint16_t bits;

  Half() = default;

  /// Rounds to the nearest, and ties to even.
  constexpr Half(double value) : bits(0) {
    const auto all = std::bit_cast<std::uint64_t>(value);
    const double size = std::bit_cast<double>(all << 1 >> 1);
    std::uint64_t magnitude = size == size ? 0x7c00 : 0x7e00;
    if (size < 65520) {
      // The sum's last place is the half's, so the addition does the rounding.
      const std::uint64_t exponent = size < 0x1p-14 ? 1023 - 14 : all << 1 >> 53;
      const std::uint64_t shifter = (exponent + 42) << 52;
      magnitude = std::bit_cast<std::uint64_t>(size + std::bit_cast<double>(shifter)) - shifter +
                  ((exponent - (1023 - 14)) << 10);
    }
    bits = static_cast<std::uint16_t>(all >> 63 << 15 | magnitude);
  }

  constexpr operator float() const {
    const std::uint32_t moved = (bits & 0x7fffU) << 13;
    const std::uint32_t scaled = std::bit_cast<std::uint32_t>(
        moved < 0x400U << 13 ? static_cast<float>(bits & 0x3ff) * 0x1p-24F
                             : std::bit_cast<float>(moved + (112U << 23)));
    return std::bit_cast<float>((bits & 0x8000U) << 16 |
                                (moved >= 0x7c00U << 13 ? moved | 0x7f800000 : scaled));
  }
};

/// Use this, not std::is_floating_point_v, on a sample's type.
template <class T>
inline constexpr bool kIsFloat = !std::is_integral_v<T>;

}  // namespace thb

template <>
struct std::numeric_limits<thb::Half> {
  static constexpr bool is_specialized = true;
  static constexpr bool is_signed = true;
  static constexpr int digits = 11;
  static constexpr thb::Half min() { return 0x1p-14; }
  static constexpr thb::Half max() { return 65504; }
  static constexpr thb::Half lowest() { return -65504; }
  static constexpr thb::Half denorm_min() { return 0x1p-24; }
};
