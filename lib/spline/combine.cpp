#include "spline/combine.hpp"

namespace thb::spline {

void combine(const IndexSet& from, const double* values,
             const std::function<Subdivision(int, std::int64_t)>& rule, const IndexSet& to,
             double* out) {
  std::array<std::array<std::size_t, kMaxDegree + 1>, kMaxDegree + 1> hints = {};
  for (std::size_t i = 0; i < to.runs(); ++i) {
    const IndexBox run = to.run(i);
    const Subdivision y = rule(1, run.lo[1]);
    const Subdivision z = rule(2, run.lo[2]);
    for (std::int64_t function = run.lo[0]; function < run.hi[0]; ++function) {
      const Subdivision x = rule(0, function);
      double sum = 0;
      for (int k = 0; k < z.count; ++k) {
        for (int j = 0; j < y.count; ++j) {
          const double* row = values + from.rank({x.first, y.first + j, z.first + k}, hints[k][j]);
          for (int n = 0; n < x.count; ++n) {
            sum += z.weights[k] * y.weights[j] * x.weights[n] * row[n];
          }
        }
      }
      *out++ = sum;
    }
  }
}

void subdivide(const Mesh& mesh, int level, const IndexSet& from, const double* values,
               const IndexSet& to, double* out) {
  std::array<Subdivider, 3> along = {
      {{mesh.axis(0), level}, {mesh.axis(1), level}, {mesh.axis(2), level}}};
  combine(
      from, values, [&](int a, std::int64_t j) { return along[a](j); }, to, out);
}

}  // namespace thb::spline
