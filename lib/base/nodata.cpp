#include "base/nodata.hpp"

#include <algorithm>
#include <array>

#include "base/view.hpp"

namespace thb {
namespace {

constexpr double kGdalTolerance = 0x1p-21;
constexpr double kSixDigits = 5e-6;  // What printf's %g may lose.

double largest_of(Dtype dtype) {
  return with_type(dtype,
                   []<class T>(T) { return static_cast<double>(std::numeric_limits<T>::max()); });
}

}  // namespace

std::optional<double> as_sample(double value, Dtype dtype) {
  const double top = dtype == Dtype::boolean ? 1 : largest_of(dtype);
  return with_type(dtype, [&]<class T>(T) -> std::optional<double> {
    if constexpr (kIsFloat<T>) {
      if (!std::isfinite(value)) return value;
      if (std::abs(std::abs(value) / top - 1) <= kSixDigits) return std::copysign(top, value);
      if (std::abs(value) > top) return {};
      return static_cast<T>(value);
    } else {
      if (value != std::floor(value) || value > top ||
          value < static_cast<double>(std::numeric_limits<T>::min())) {
        return {};
      }
      return value;
    }
  });
}

NoData NoData::of(std::optional<double> nodata, Dtype dtype) {
  const std::optional<double> sample = nodata ? as_sample(*nodata, dtype) : std::nullopt;
  if (!sample || !std::isfinite(*sample)) return {};
  if (!is_float(dtype)) return {*sample, *sample};
  const double size = std::abs(*sample);
  const double top = largest_of(dtype);
  const double inner = size * (1 - (size == top ? 2 * kSixDigits : kGdalTolerance));
  const double outer = std::min(size * (1 + kGdalTolerance), top);
  return *sample < 0 ? NoData{-outer, -inner} : NoData{inner, outer};
}

std::span<const double> customary_fills() {
  static constexpr std::array kFills = {
      -99.0,     -99.9,      -99.99,        -999.0,        -999.9,   -999.99,      -999.25,
      -8888.0,   -9999.0,    -9999.9,       -9999.99,      -32767.0, -32768.0,     -99999.0,
      -999999.0, -9999999.0, -2147483647.0, -2147483648.0, 999.0,    999.9,        9999.0,
      9999.9,    32767.0,    65535.0,       99999.0,       999999.0, 2147483647.0, 4294967295.0};
  return kFills;
}

bool is_customary_fill(double sample) {
  // Beside ordinary values, nothing of this size is a measurement: 1e20, 1e34, 9.96921e36.
  constexpr double kHuge = 1e15;
  return std::abs(sample) >= kHuge || std::ranges::any_of(customary_fills(), [&](double fill) {
           return std::abs(sample - fill) <= 0x1p-23 * std::min(std::abs(fill), 0x1p22);
         });
}

}  // namespace thb
