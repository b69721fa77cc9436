// Tensor products of knot-insertion rules, applied to the coefficients of sets of B-splines.
#pragma once

#include <functional>

#include "spline/mesh.hpp"

namespace thb::spline {

/// Axis::subdivision for one level. Among even elements there are only two rules, which it keeps.
class Subdivider {
 public:
  Subdivider(const Axis& axis, int level) : axis_(axis), level_(level) {}

  Subdivision operator()(std::int64_t function) {
    const int margin = 3 * axis_.degree();
    if (!axis_.even(level_, function - margin, function + margin + 1)) {
      return axis_.subdivision(level_, function);
    }
    Subdivision& rule = rules_[function % 2];
    if (rule.count == 0) {
      rule = axis_.subdivision(level_, function);
      rule.first -= function / 2;
    }
    return {rule.first + function / 2, rule.count, rule.weights};
  }

 private:
  const Axis& axis_;
  int level_;
  std::array<Subdivision, 2> rules_ = {};
};

/// For each of the functions `to`, writes the product of rule(axis, index) over the three axes,
/// applied to `values`. Those belong to the functions `from`, which must hold all that is read.
void combine(const IndexSet& from, const double* values,
             const std::function<Subdivision(int, std::int64_t)>& rule, const IndexSet& to,
             double* out);

/// The same from level - 1 to `level` of a mesh. Files depend on the order of its operations.
void subdivide(const Mesh& mesh, int level, const IndexSet& from, const double* values,
               const IndexSet& to, double* out);

}  // namespace thb::spline
