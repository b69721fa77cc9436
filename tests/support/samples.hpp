// Arrays for tests, made from formulas.
#pragma once

#include <thb/samples.hpp>
#include <thb/thb.hpp>

#include <gtest/gtest.h>

#include <cmath>
#include <cstring>

namespace thb::test {

/// An array whose sample at x, y, z is function(x, y, z). Further axes continue z.
template <class Function>
Array sampled(Dtype dtype, const std::vector<std::size_t>& shape, const Function& function) {
  Array array = make_array(dtype, shape);
  const std::size_t width = shape.back(), height = shape.size() > 1 ? shape[shape.size() - 2] : 1;
  with_type(dtype, [&](auto sample) {
    for (std::size_t i = 0; i < sample_count(shape); ++i) {
      const std::size_t x = i % width, y = i / width % height, z = i / width / height;
      sample = static_cast<decltype(sample)>(function(1.0 * x, 1.0 * y, 1.0 * z));
      std::memcpy(&array.data[i * sizeof sample], &sample, sizeof sample);
    }
  });
  return array;
}

/// Smooth but for one ridge, so that meshes have several levels.
inline double ridge(double x, double y, double z) {
  return std::sin(0.05 * x + 0.03 * z) + std::tanh((x + y - z - 30) / 4);
}

inline std::vector<double> doubles(const Array& array) {
  return with_type(array.dtype, [&](auto sample) {
    const auto* first = reinterpret_cast<const decltype(sample)*>(array.data.data());
    return std::vector<double>(first, first + array.data.size() / sizeof sample);
  });
}

/// Infinite if the sizes differ, or if only one of a pair is NaN.
inline double largest_difference(const std::vector<double>& a, const std::vector<double>& b) {
  if (a.size() != b.size()) return HUGE_VAL;
  double largest = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    if (std::isnan(a[i]) != std::isnan(b[i])) return HUGE_VAL;
    largest = std::fmax(largest, std::abs(a[i] - b[i]));
  }
  return largest;
}

/// Whether `call` throws an Error with this status, whose message holds `words`.
inline testing::AssertionResult fails(Status status, std::string_view words,
                                      const std::function<void()>& call) {
  try {
    call();
  } catch (const Error& error) {
    const bool named = std::string_view(error.what()).find(words) != std::string_view::npos;
    return testing::AssertionResult(error.status() == status && named)
           << "status " << static_cast<int>(error.status()) << ": " << error.what();
  }
  return testing::AssertionFailure() << "nothing was thrown";
}

}  // namespace thb::test
