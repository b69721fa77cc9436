// How far one array is from another.
#pragma once

#include <algorithm>
#include <cmath>

#include "json.hpp"

namespace thb::cli {

/// Errors are over the samples that are ordinary numbers on both sides. The sums are long doubles,
/// so that squares of the largest doubles do not overflow.
struct Difference {
  double max_error = 0;
  long double squares = 0;
  double lowest = HUGE_VAL;  ///< Of the first array.
  double highest = -HUGE_VAL;
  std::uint64_t ordinary = 0;
  std::uint64_t special = 0;     ///< NaN, infinite or missing on either side,
  std::uint64_t mismatched = 0;  ///< and not the same on both.

  void add_ordinary(long double left, long double right) {
    const long double error = left - right;
    max_error = std::max(max_error, static_cast<double>(std::abs(error)));
    squares += error * error;
    lowest = std::min(lowest, static_cast<double>(left));
    highest = std::max(highest, static_cast<double>(left));
    ++ordinary;
  }

  void add_special(bool same) {
    ++special;
    mismatched += same ? 0 : 1;
  }

  double rmse() const;

  /// The peak is 255 for `bytes`, and otherwise the range.
  double psnr(bool bytes) const;

  /// Such as "12, all the same".
  std::string describe_special() const;

  void add_to(Json& json, bool bytes) const;
};

}  // namespace thb::cli
