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

/// Whether `count` samples of `value` would be a fill if they lay far from all the others.
bool may_be_fill(double value, std::size_t count);

/// The range of an array's measurements.
struct DataRange {
  double lo = INFINITY;  ///< Above `hi` if there are none.
  double hi = -INFINITY;
  std::vector<double> fills =
      {};  ///< Values that nobody declared, but that stand for missing data.

  /// `share` times the width, which may itself overflow.
  double share(double share) const;
};

/// Finds the range and the fills of an array that comes in any number of slabs.
class RangeFinder {
 public:
  /// Samples that one of `missing` marks are passed over, as NaN and infinities are.
  explicit RangeFinder(std::vector<NoData> missing = {});

  void add(const View& samples, int threads = 1);
  void add_value(double value, std::size_t samples);
  DataRange finish() const;

 private:
  struct Count {
    double value;
    std::size_t samples;
  };

  void add_run(std::span<const double> run);

  std::vector<NoData> missing_;
  std::vector<Count> ends_;  // The lowest and the highest values, ascending.
};

}  // namespace thb
