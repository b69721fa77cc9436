// Runs when the library is built. For each degree and octave, it prints the row of the
// pseudo-inverse that gives the middle B-spline of a wide projection element its coefficient from
// the samples.
#include <cmath>
#include <cstdio>

#include "project/pseudo_inverse.hpp"
#include "project/wide_element.hpp"

namespace {

/// The B-spline on the knots 0 to degree + 1.
double cardinal_bspline(int degree, double x) {
  if (degree == 0) return x >= 0 && x < 1 ? 1 : 0;
  return (x * cardinal_bspline(degree - 1, x) +
          (degree + 1 - x) * cardinal_bspline(degree - 1, x - 1)) /
         degree;
}

void print_pattern(int degree, int octave) {
  const int elements = degree + 1 + 2 * thb::project::kWideMargin;
  // Knots lie on samples for odd degrees, and between them for even ones.
  const std::size_t samples = (elements << octave) + degree % 2, functions = elements + degree;
  std::vector<double> matrix;
  for (std::size_t i = 0; i < samples; ++i) {
    const double x = std::ldexp(static_cast<double>(i) + (degree % 2 == 0 ? 0.5 : 0), -octave);
    for (int j = 0; j < static_cast<int>(functions); ++j)
      matrix.push_back(cardinal_bspline(degree, x + degree - j));
  }
  const std::vector<double> inverse = thb::project::pseudo_inverse(matrix, samples, functions);
  std::printf("{%d, %d, {", degree, octave);
  for (std::size_t i = 0; i < samples; ++i) {
    // The last bits depend on the LAPACK, and the encoder's bytes should not.
    const double weight = inverse[functions / 2 * samples + i];
    std::printf("%a, ", std::ldexp(std::round(std::ldexp(weight, 42)), -42));
  }
  std::printf("}},\n");
}

}  // namespace

int main() {
  for (int degree = 1; degree <= 5; ++degree) {
    for (const int octave : {2, 3}) print_pattern(degree, octave);
  }
}
