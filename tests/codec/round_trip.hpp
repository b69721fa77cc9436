// Arrays and checks that the codec's tests share.
#pragma once

#include <random>

#include "format/file.hpp"
#include "support/samples.hpp"
#include "support/seal.hpp"

namespace thb::test {

inline constexpr std::array kTypes = {Dtype::u8,  Dtype::i8,  Dtype::u16, Dtype::i16,
                                      Dtype::u32, Dtype::i32, Dtype::f32, Dtype::f64,
                                      Dtype::u64, Dtype::i64, Dtype::f16};
inline constexpr std::array kEfforts = {Effort::fast, Effort::normal, Effort::best};

/// From 0 to 1. The standard's distributions differ between libraries.
inline double uniform(std::mt19937_64& random) {
  return static_cast<double>(random() >> 11) * 0x1p-53;
}

/// The ridge, with uniform noise of the given width.
inline Array noisy_ridge(const std::vector<std::size_t>& shape, double noise,
                         Dtype dtype = Dtype::f32) {
  std::mt19937_64 random(7);
  const double gain = is_float(dtype) ? 1 : 25;
  return sampled(dtype, shape, [&](double x, double y, double z) {
    return gain * (2 + ridge(x, y, z) + 0.3 * std::sin(0.4 * x) * std::cos(0.3 * y) +
                   noise * uniform(random));
  });
}

inline CompressOptions within(double bound, Effort effort = Effort::normal) {
  return {.target = Target::max_error, .value = bound, .effort = effort, .threads = 1};
}

inline Array with_channels(Array array) {
  array.channels = true;
  return array;
}

/// Those of the file's first part. They point into it.
inline std::vector<codec::Layer> layers_of(const Bytes& file) {
  return codec::File(file).part(0).layers;
}

inline std::vector<Range> random_region(const std::vector<std::size_t>& shape, bool single,
                                        std::mt19937_64& random) {
  std::vector<Range> region;
  for (const std::size_t length : shape) {
    const std::size_t begin = random() % length;
    region.push_back({begin, begin + 1 + (single ? 0 : random() % (length - begin))});
  }
  return region;
}

/// The samples of `region`, which has a range for every axis.
inline Array cut_out(const Array& array, std::span<const Range> region) {
  View all = array.view();
  all.strides = checked_strides(all);
  Array part = make_array(array.dtype, shape_of(region));
  copy_samples(cut(all, region), part.mutable_view());
  return part;
}

/// Ordinary samples are within `bound` and stay ordinary; the others keep their bits, as all do at
/// 0.
inline testing::AssertionResult restores(const Array& original, const Bytes& file, double bound,
                                         std::optional<double> nodata = {}) {
  const Array decoded = decompress(file, {.threads = 1});
  if (decoded.dtype != original.dtype || decoded.shape != original.shape ||
      decoded.channels != original.channels) {
    return testing::AssertionFailure() << "the type or shape changed";
  }
  const std::vector<double> a = doubles(original);
  const std::vector<double> b = doubles(decoded);
  const std::size_t size = size_of(original.dtype);
  const double reported = info(file).reached_error;
  const double missing = nodata.value_or(NAN);
  const double* wanted = a.data();
  const double* got = b.data();
  for (std::size_t i = 0, count = a.size(); i < count; ++i) {
    const long double error = std::abs(static_cast<long double>(wanted[i]) - got[i]);
    const bool exact = bound == 0 || !std::isfinite(wanted[i]) || wanted[i] == missing;
    if (exact ? std::memcmp(&original.data[i * size], &decoded.data[i * size], size) != 0
              : !(error <= bound) || !std::isfinite(got[i]) || got[i] == missing ||
                    error > reported * (1 + 1e-12L)) {
      return testing::AssertionFailure()
             << "sample " << i << " was " << wanted[i] << " and is " << got[i] << "; bound "
             << bound << ", reported " << reported;
    }
  }
  return testing::AssertionSuccess();
}

}  // namespace thb::test
