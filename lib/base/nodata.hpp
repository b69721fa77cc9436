// The one rule for which samples a no-data value marks, and the fills that go undeclared.
#pragma once

#include <thb/thb.hpp>

#include <cmath>

namespace thb {

/// The value of the type that `value` stands for, if there is one. The largest float is often
/// written with too few digits, so a number just beside it stands for it.
std::optional<double> as_sample(double value, Dtype dtype);

/// The samples from `lo` to `hi`. By default there are none.
struct NoData {
  double lo = INFINITY;
  double hi = -INFINITY;

  /// Matches as GDAL does: integers exactly, and floats to within four parts in 2^23.
  static NoData of(std::optional<double> nodata, Dtype dtype);

  bool empty() const { return !(lo <= hi); }
  bool marks(double sample) const { return sample >= lo && sample <= hi; }

  /// NaN and infinities always count as missing.
  bool missing(double sample) const { return !std::isfinite(sample) || marks(sample); }
};

/// Values that programs commonly write for "missing", such as -9999 and 9.96921e36.
std::span<const double> customary_fills();

bool is_customary_fill(double sample);

}  // namespace thb
