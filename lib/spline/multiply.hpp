// Products of small row-major matrices, on the best SIMD target of the running CPU.
#pragma once

#include <cstddef>

namespace thb::spline {

/// Callers pad the rows of `b` and `c` to a whole number of vectors.
inline constexpr std::size_t kLanes = 4;

constexpr std::size_t padded(std::size_t count) {
  return (count + kLanes - 1) / kLanes * kLanes;
}

/// c = a b, with a [rows][inner], b [inner][columns] and c [rows][columns].
struct Product {
  const double* a;
  std::size_t a_row_step;
  std::size_t a_inner_step;
  const double* b;
  double* c;
  std::size_t rows;
  std::size_t inner;
  std::size_t columns;  ///< A multiple of kLanes.
};

/// With fused operations where the CPU has them. If `accumulate`, the product is added to c.
void multiply(const Product& product, bool accumulate = false);

/// Each entry is 0 + a[0] b[0] + a[1] b[1] + ..., rounded at every step: the same on every CPU.
void multiply_in_order(const Product& product);

/// Raises worst[x] to the largest |values - samples| in column x of two [rows][columns] arrays,
/// passing over NaN. Unless it is null, worst_single gets the same for the values rounded to float.
void raise_errors(const double* values, const double* samples, std::size_t rows,
                  std::size_t columns, double* worst, double* worst_single);

}  // namespace thb::spline
