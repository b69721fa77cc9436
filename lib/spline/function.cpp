#include "spline/function.hpp"

#include <cassert>

namespace thb::spline {
namespace {

// The sum over x, then z, then y, which is the order in which a grid is decoded.
template <int kDimensions>
inline double weighted_sum(const double* levels, const std::uint32_t* rows, const Index& p,
                           const Values& x, const Values& y, const Values& z) {
  double total = 0;
  for (int j = 0; j <= (kDimensions > 1 ? p[1] : 0); ++j) {
    double plane = 0;
    for (int k = 0; k <= (kDimensions > 2 ? p[2] : 0); ++k) {
      const double* row = levels + rows[k * (p[1] + 1) + j];
      double line = 0;
      for (int i = 0; i <= p[0]; ++i) line += row[i] * x[i];
      plane = kDimensions > 2 ? plane + z[k] * line : line;
    }
    total = kDimensions > 1 ? total + y[j] * plane : plane;
  }
  return total;
}

// With the degree known, the recurrence unrolls, and even knots are constants.
template <int kDegree>
inline Values values_on(const Axis& axis, int level, std::int64_t element, double t) {
  constexpr int p = kDegree;
  if (p > 0 && axis.even(level, element + 1 - p, element + p)) {
    static constexpr std::array<double, 2 * kMaxDegree> kEven = {-4, -3, -2, -1, 0, 1, 2, 3, 4, 5};
    return blossom(p, kEven.data() + kMaxDegree - p, p, [t](int) { return t; });
  }
  return bspline_values(axis.degree(), axis.local_knots(level, element), t);
}

}  // namespace

Function make_function(Basis basis, std::span<const double> coefficients) {
  const std::size_t dofs = basis.dofs();
  const std::size_t slots = basis.slots();
  assert(coefficients.size() % dofs == 0);
  Function function{std::move(basis), coefficients.size() / dofs};
  function.levels.resize(function.channels * slots);
  for (std::size_t c = 0; c < function.channels; ++c) {
    function.basis.expand(coefficients.subspan(c * dofs, dofs),
                          std::span(function.levels).subspan(c * slots, slots));
  }
  return function;
}

std::vector<double> coefficients_of(const Function& function) {
  const std::size_t dofs = function.basis.dofs();
  std::vector<double> coefficients(function.channels * dofs);
  for (std::size_t c = 0; c < function.channels; ++c) {
    function.basis.contract(function.channel(c), std::span(coefficients).subspan(c * dofs, dofs));
  }
  return coefficients;
}

Location locate(const Mesh& mesh, std::span<const double> point) {
  for (Location where;; ++where.level) {
    for (int a = 0; a < mesh.dimensions(); ++a) {
      const Position position = mesh.axis(a).locate(point[a], where.level);
      where.element[a] = position.element;
      where.t[a] = position.t;
    }
    if (!mesh.refined()[where.level].contains(where.element)) return where;
  }
}

BasisValues basis_values(const Basis& basis, std::span<const double> point, BasisKind kind) {
  const Mesh& mesh = basis.mesh();
  const Location where = locate(mesh, point);
  std::array<Values, 3> along;
  for (int a = 0; a < 3; ++a) {
    along[a] = values_on<0>(mesh.axis(a), where.level, where.element[a], where.t[a]);
  }
  LocalBasis local = local_basis(basis, {where.level, IndexBox::at(where.element)}, kind);
  std::vector<double> values(local.dofs.size());
  const double* coefficient = local.coefficients.data();
  for (double& value : values) {
    for_each(mesh.functions_on(IndexBox{}), [&](const Index& i) {
      value += *coefficient++ * along[0][i[0]] * along[1][i[1]] * along[2][i[2]];
    });
  }
  return {std::move(local.dofs), std::move(values)};
}

Evaluator::Evaluator(const Function& function) : function_(function) {
  const Mesh& mesh = function.basis.mesh();
  if (mesh.levels() == 1) return;
  const int n = mesh.dimensions();
  SlotFinder finder(function.basis);
  std::size_t first = 0;
  for (int level = 0; level < mesh.levels(); ++level) {
    // A child that clipping removes keeps its place.
    const std::size_t next =
        first + (level == 0 ? mesh.domain(0).size() : mesh.refined()[level - 1].size() << n);
    nodes_.resize(next);
    std::size_t rank = 0;
    std::size_t parent_hint = 0;
    std::size_t hint = 0;
    for_each(mesh.domain(level), [&](const Index& e) {
      std::size_t node = rank++;
      if (level > 0) {
        node = mesh.refined()[level - 1].rank({e[0] / 2, e[1] / 2, e[2] / 2}, parent_hint) << n;
        node += e[0] % 2 + e[1] % 2 * 2 + e[2] % 2 * 4;
      }
      const std::size_t refined = mesh.refined()[level].rank(e, hint);
      if (refined != IndexSet::kAbsent) {
        nodes_[first + node] = static_cast<std::int64_t>(next + (refined << n));
      } else if (level > 0) {
        nodes_[first + node] = -std::ssize(rows_);
        for (const std::size_t row : finder.rows({level, IndexBox::at(e)})) {
          rows_.push_back(static_cast<std::uint32_t>(row));
        }
      }
    });
    first = next;
  }
}

template <int kDimensions>
inline const std::uint32_t* Evaluator::find(const double* point, Location& where,
                                            Rows& scratch) const {
  const Mesh& mesh = function_.basis.mesh();
  const int finest = mesh.levels() - 1;
  std::array<Position, kDimensions> root;
  Index leaf = {};
  std::int64_t node = 0;
  for (int a = kDimensions - 1; a >= 0; --a) {
    root[a] = mesh.axis(a).root(point[a]);
    leaf[a] = mesh.axis(a).descend(root[a], finest).element;
    node = node * mesh.axis(a).elements(0) + root[a].element;
  }
  int level = 0;
  for (node = finest > 0 ? nodes_[node] : 0; node > 0; node = nodes_[node]) {
    ++level;
    for (int a = 0; a < kDimensions; ++a) node += (leaf[a] >> (finest - level) & 1) << a;
  }
  where.level = level;
  for (int a = 0; a < kDimensions; ++a) {
    const Position position = mesh.axis(a).descend(root[a], level);
    where.element[a] = position.element;
    where.t[a] = position.t;
  }
  if (level > 0) return &rows_[-node];

  // Every B-spline of level 0 has a slot, so its rows need no table.
  const IndexBox box = mesh.functions_on(IndexBox::at(where.element));
  std::uint32_t* row = scratch.data();
  for (std::int64_t z = box.lo[2]; z < box.hi[2]; ++z) {
    for (std::int64_t y = box.lo[1]; y < box.hi[1]; ++y) {
      *row++ = (z * mesh.axis(1).functions(0) + y) * mesh.axis(0).functions(0) + box.lo[0];
    }
  }
  return scratch.data();
}

// kDegree is the degree of every axis, or 0 for any degrees.
template <int kDimensions, int kDegree>
void Evaluator::evaluate_values(std::span<const double> points, std::span<double> values) const {
  const Mesh& mesh = function_.basis.mesh();
  const Index p = kDegree > 0 ? Index{kDegree, kDegree, kDegree} : mesh.degrees();
  const std::size_t slots = function_.basis.slots();
  double* value = values.data();
  Rows scratch;
  for (std::size_t i = 0; i < points.size(); i += kDimensions) {
    Location where;
    const std::uint32_t* rows = find<kDimensions>(&points[i], where, scratch);
    const auto along = [&](int a) {
      if (a >= kDimensions) return Values{};
      return values_on<kDegree>(mesh.axis(a), where.level, where.element[a], where.t[a]);
    };
    const Values x = along(0), y = along(1), z = along(2);
    for (std::size_t c = 0; c < function_.channels; ++c) {
      *value++ = weighted_sum<kDimensions>(&function_.levels[c * slots], rows, p, x, y, z);
    }
  }
}

template <int kDimensions>
void Evaluator::evaluate_derivatives(std::span<const double> points, std::span<double> gradients,
                                     std::span<double> hessians) const {
  constexpr int n = kDimensions;
  const Mesh& mesh = function_.basis.mesh();
  const Index p = mesh.degrees();
  Rows scratch;
  std::array<std::array<Values, 3>, 3> along = {};  // [axis][order]
  std::array<double, n> width;
  for (std::size_t i = 0; i < points.size() / n; ++i) {
    Location where;
    const std::uint32_t* rows = find<n>(&points[i * n], where, scratch);
    for (int a = 0; a < n; ++a) {
      const Axis& axis = mesh.axis(a);
      const LocalKnots knots = axis.local_knots(where.level, where.element[a]);
      width[a] = axis.width(where.level, where.element[a]);
      for (int order = 0; order <= (hessians.empty() ? 1 : 2); ++order) {
        along[a][order] = bspline_derivatives(axis.degree(), knots, where.t[a], order);
      }
    }
    for (std::size_t c = 0; c < function_.channels; ++c) {
      const auto derivative = [&](int a, int b) {
        const auto factor = [&](int axis) { return along[axis][int{a == axis} + int{b == axis}]; };
        return weighted_sum<n>(function_.channel(c).data(), rows, p, factor(0), factor(1),
                               factor(2));
      };
      const std::size_t at = (i * function_.channels + c) * n;
      for (int a = 0; a < n; ++a) {
        if (!gradients.empty()) gradients[at + a] = derivative(a, -1) / width[a];
        for (int b = 0; b <= a && !hessians.empty(); ++b) {
          hessians[(at + a) * n + b] = derivative(a, b) / width[a] / width[b];
          hessians[(at + b) * n + a] = hessians[(at + a) * n + b];
        }
      }
    }
  }
}

void Evaluator::evaluate(std::span<const double> points, std::span<double> values,
                         std::span<double> gradients, std::span<double> hessians) const {
  const Mesh& mesh = function_.basis.mesh();
  const auto run = [&](auto dimensions) {
    constexpr int n = dimensions;
    const bool cubic =
        std::ranges::all_of(mesh.axes(), [](const Axis& axis) { return axis.degree() == 3; });
    if (!values.empty() && cubic) evaluate_values<n, 3>(points, values);
    if (!values.empty() && !cubic) evaluate_values<n, 0>(points, values);
    if (!gradients.empty() || !hessians.empty()) {
      evaluate_derivatives<n>(points, gradients, hessians);
    }
  };
  if (mesh.dimensions() == 1) run(std::integral_constant<int, 1>{});
  if (mesh.dimensions() == 2) run(std::integral_constant<int, 2>{});
  if (mesh.dimensions() == 3) run(std::integral_constant<int, 3>{});
}

}  // namespace thb::spline
