// How far one array is from another.
#pragma once

#include <thb/thb.hpp>

#include <algorithm>
#include <cmath>

#include "json.hpp"

namespace thb::cli {

/// A value that is far more frequent than its neighbours, such as the zero of rain.
struct SharedValue {
  long double value = 0;
  std::uint64_t samples = 0;  ///< That have it in the first array,
  std::uint64_t moved = 0;    ///< and of those, how many do not in the second.
  std::uint64_t taken = 0;    ///< That have it only in the second.
};

/// The shared values of an array, ascending, going by a draw of its samples.
std::vector<long double> shared_values_of(const Array& samples);

/// Errors are over the samples that are ordinary numbers on both sides. The sums are long doubles,
/// so that squares of the largest doubles do not overflow.
struct Difference {
  double max_error = 0;
  long double sum = 0;  ///< Of the second array less the first.
  long double squares = 0;
  double lowest = HUGE_VAL;  ///< Of the first array.
  double highest = -HUGE_VAL;
  std::uint64_t ordinary = 0;
  std::uint64_t special = 0;     ///< NaN, infinite or missing on either side,
  std::uint64_t mismatched = 0;  ///< and not the same on both.
  std::vector<SharedValue> shared = {};

  /// Adds those that `samples`, of the first array, share. They are counted from here on.
  void look_for_shared(const Array& samples);

  void add_ordinary(long double left, long double right) {
    const long double error = right - left;
    sum += error;
    max_error = std::max(max_error, static_cast<double>(std::abs(error)));
    squares += error * error;
    lowest = std::min(lowest, static_cast<double>(left));
    highest = std::max(highest, static_cast<double>(left));
    ++ordinary;
    for (SharedValue& one : shared) {
      one.samples += left == one.value ? 1 : 0;
      one.moved += left == one.value && right != one.value ? 1 : 0;
      one.taken += left != one.value && right == one.value ? 1 : 0;
    }
  }

  void add_special(bool same) {
    ++special;
    mismatched += same ? 0 : 1;
  }

  double mean_error() const;
  double rmse() const;

  /// The peak is 255 for `bytes`, and otherwise the range.
  double psnr(bool bytes) const;

  /// Such as "12, all the same".
  std::string describe_special() const;

  /// Such as "0 in 1,200 samples, all the same".
  std::string describe_shared() const;

  void add_to(Json& json, bool bytes) const;
};

}  // namespace thb::cli
