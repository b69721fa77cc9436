// Compresses a field, reads a part of it back, and fits a function.
#include <thb/thb.hpp>

#include <array>
#include <cmath>
#include <cstdio>

int main() try {
  constexpr std::size_t kRows = 200, kColumns = 300;
  std::vector<float> field;
  for (std::size_t y = 0; y < kRows; ++y) {
    for (std::size_t x = 0; x < kColumns; ++x) {
      field.push_back(static_cast<float>(std::sin(0.05 * x) * std::cos(0.03 * y)));
    }
  }
  const thb::Bytes file = thb::compress({field.data(), thb::Dtype::f32, {kRows, kColumns}},
                                        {.target = thb::Target::max_error, .value = 1e-3});
  std::printf("%zu bytes became %zu\n", field.size() * sizeof(float), file.size());

  std::vector<float> row(kColumns);
  thb::decompress(file, {row.data(), thb::Dtype::f32, {1, kColumns}}, {.region = {{120, 121}}});
  const double sample_error = std::abs(row[40] - field[120 * kColumns + 40]);
  std::printf("the sample in row 120, column 40 is off by %.1e\n", sample_error);

  const auto function = [](std::span<const double> p) { return std::sin(3 * p[0]) * p[1]; };
  const std::array<thb::Interval, 2> domain = {{{0, 2}, {0, 1}}};
  const thb::Spline spline = thb::fit(function, domain, {.max_error = 1e-6});
  const std::array point = {0.5, 0.25};
  std::array<double, 1> value{};
  std::array<double, 2> gradient{};
  spline.evaluate(point, value, gradient);
  std::printf("%zu degrees of freedom give f = %.5f and df/dx = %.3f\n", spline.dofs(), value[0],
              gradient[0]);

  return sample_error <= 1e-3 && std::abs(value[0] - function(point)) <= 1e-6 ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
