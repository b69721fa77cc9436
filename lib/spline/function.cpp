#include "spline/function.hpp"

#include <cassert>
#include <numeric>

namespace thb::spline {
namespace {

// Something and its derivatives up to an order.
template <class T, int kOrder>
using Jet = std::array<T, kOrder + 1>;

// The B-splines of an element and their derivatives by t. The values are those of blossom, bit for
// bit, and a derivative branches off from them in the last stages of the recurrence.
template <int kOrder>
[[gnu::always_inline]] inline Jet<Values, kOrder> jet_of(int p, const double* knots, double t) {
  Jet<Values, kOrder> jet = {{{1}}};
#pragma GCC unroll 5
  for (int d = 1; d <= p; ++d) {
    const int branching = p + 1 - d;
    Jet<double, kOrder> carry = {};
#pragma GCC unroll 5
    for (int i = 0; i < d; ++i) {
      const double left = knots[p - d + i];
      const double right = knots[p + i];
      const double share = jet[0][i] / (right - left);
      jet[0][i] = carry[0] + (right - t) * share;
      carry[0] = (t - left) * share;
      for (int order = 1; order <= kOrder; ++order) {
        if (order < branching) continue;
        const double slope = order == branching ? d * share : d / (right - left) * jet[order][i];
        jet[order][i] = carry[order] - slope;
        carry[order] = slope;
      }
    }
    for (int order = 0; order <= kOrder; ++order) jet[order][d] = carry[order];
  }
  return jet;
}

template <int kOrder>
[[gnu::noinline]] Jet<Values, kOrder> general_jet(const Axis& axis, int level, const Position& at) {
  const LocalKnots knots = axis.local_knots(level, at.element);
  return with_degree(axis.degree(), [&](auto p) { return jet_of<kOrder>(p, knots.data(), at.t); });
}

// With the degree known, the recurrence unrolls, and even knots are constants.
template <int kDegree, int kOrder>
[[gnu::always_inline]] inline Jet<Values, kOrder> jet_on(const Axis& axis, int level,
                                                         const Position& at) {
  constexpr int p = kDegree;
  if (p > 0 && axis.even(level, at.element + 1 - p, at.element + p)) {
    static constexpr std::array<double, 2 * kMaxDegree> kEven = {-4, -3, -2, -1, 0, 1, 2, 3, 4, 5};
    return jet_of<kOrder>(p, kEven.data() + kMaxDegree - p, at.t);
  }
  return general_jet<kOrder>(axis, level, at);
}

// The derivatives by the orders along x, y and z, up to kOrder in all. Each is summed over x, then
// z, then y, which is the order in which a grid is decoded. They share the inner sums.
template <int kDimensions, int kOrder>
[[gnu::always_inline]] inline auto weighted_sums(
    const double* levels, const std::uint32_t* rows, const Index& p,
    const std::array<Jet<Values, kOrder>, kDimensions>& along) {
  constexpr int kY = kOrder * static_cast<int>(kDimensions > 1);
  constexpr int kZ = kOrder * static_cast<int>(kDimensions > 2);
  Jet<Jet<Jet<double, kZ>, kY>, kOrder> total = {};
  for (int j = 0; j <= (kDimensions > 1 ? p[1] : 0); ++j) {
    Jet<Jet<double, kZ>, kOrder> plane = {};
    for (int k = 0; k <= (kDimensions > 2 ? p[2] : 0); ++k) {
      const double* row = levels + rows[k * (p[1] + 1) + j];
      Jet<double, kOrder> line = {};
      for (int i = 0; i <= p[0]; ++i) {
        for (int x = 0; x <= kOrder; ++x) line[x] += row[i] * along[0][x][i];
      }
      for (int x = 0; x <= kOrder; ++x) {
        for (int z = 0; z <= kZ && x + z <= kOrder; ++z) {
          plane[x][z] = kDimensions > 2 ? plane[x][z] + along.back()[z][k] * line[x] : line[x];
        }
      }
    }
    for (int x = 0; x <= kOrder; ++x) {
      for (int y = 0; y <= kY; ++y) {
        for (int z = 0; z <= kZ && x + y + z <= kOrder; ++z) {
          double& sum = total[x][y][z];
          sum = kDimensions > 1 ? sum + along[1 % kDimensions][y][j] * plane[x][z] : plane[x][z];
        }
      }
    }
  }
  return total;
}

// The derivative of the B-splines on the element at `where`, by the orders along x, y and z.
std::vector<double> derivatives_on(const Mesh& mesh, const Location& where, const Index& orders) {
  std::array<Values, 3> along;
  for (int a = 0; a < 3; ++a) {
    const Axis& axis = mesh.axis(a);
    along[a] = bspline_derivatives(axis.degree(), axis.local_knots(where.level, where.element[a]),
                                   where.t[a], static_cast<int>(orders[a]));
    for (std::int64_t order = 0; order < orders[a]; ++order) {
      for (double& value : along[a]) value /= axis.width(where.level, where.element[a]);
    }
  }
  std::vector<double> products;
  for_each(mesh.functions_on(IndexBox{}), [&](const Index& i) {
    products.push_back(along[0][i[0]] * along[1][i[1]] * along[2][i[2]]);
  });
  return products;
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

BasisValues basis_values(const Basis& basis, std::span<const double> point, BasisKind kind,
                         int derivatives) {
  const Mesh& mesh = basis.mesh();
  const Location where = locate(mesh, point);
  const LocalBasis local = local_basis(basis, {where.level, IndexBox::at(where.element)}, kind);
  const std::size_t count = local.dofs.size();
  // Writes entry `first` of the `each` that every function has in `out`.
  const auto write = [&](const Index& orders, std::vector<double>& out, int first, int each) {
    const std::vector<double> splines = derivatives_on(mesh, where, orders);
    out.resize(count * each);
    for (std::size_t i = 0; i < count; ++i) {
      out[i * each + first] = std::inner_product(splines.begin(), splines.end(),
                                                 &local.coefficients[i * splines.size()], 0.0);
    }
  };
  BasisValues at{local.dofs, {}};
  write({}, at.values, 0, 1);
  const int n = mesh.dimensions();
  for (int a = 0; derivatives > 0 && a < n; ++a) {
    Index once = {};
    once[a] = 1;
    write(once, at.gradients, a, n);
    for (int b = 0; derivatives > 1 && b < n; ++b) {
      Index twice = once;
      ++twice[b];
      write(twice, at.hessians, a * n + b, n * n);
    }
  }
  return at;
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
[[gnu::always_inline]] inline const std::uint32_t* Evaluator::find(const double* point,
                                                                   Location& where,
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
template <int kDimensions, int kDegree, int kOrder>
void Evaluator::evaluate_up_to(std::span<const double> points, std::span<double> values,
                               std::span<double> gradients, std::span<double> hessians) const {
  constexpr int n = kDimensions;
  const Mesh& mesh = function_.basis.mesh();
  const Index p = kDegree > 0 ? Index{kDegree, kDegree, kDegree} : mesh.degrees();
  const std::size_t slots = function_.basis.slots();
  Rows scratch;
  for (std::size_t i = 0, at = 0; i < points.size(); i += n) {
    Location where;
    const std::uint32_t* rows = find<n>(&points[i], where, scratch);
    std::array<Jet<Values, kOrder>, n> along;
    std::array<double, n> width = {};
#pragma GCC unroll 3
    for (int a = 0; a < n; ++a) {
      if (kOrder > 0) width[a] = mesh.axis(a).width(where.level, where.element[a]);
      along[a] = jet_on<kDegree, kOrder>(mesh.axis(a), where.level, {where.element[a], where.t[a]});
    }
    for (std::size_t c = 0; c < function_.channels; ++c, ++at) {
      const auto sums = weighted_sums<n, kOrder>(&function_.levels[c * slots], rows, p, along);
      const auto derivative = [&](int a, int b) {
        const auto order = [&](int axis) { return int{a == axis} + int{b == axis}; };
        return sums[order(0)][order(1)][order(2)] / width[a];
      };
      if (!values.empty()) values[at] = sums[0][0][0];
      for (int a = 0; kOrder > 0 && a < n; ++a) {
        if (!gradients.empty()) gradients[at * n + a] = derivative(a, -1);
        for (int b = 0; kOrder > 1 && b <= a; ++b) {
          hessians[(at * n + a) * n + b] = hessians[(at * n + b) * n + a] =
              derivative(a, b) / width[b];
        }
      }
    }
  }
}

void Evaluator::evaluate(std::span<const double> points, std::span<double> values,
                         std::span<double> gradients, std::span<double> hessians) const {
  const Mesh& mesh = function_.basis.mesh();
  const bool cubic =
      std::ranges::all_of(mesh.axes(), [](const Axis& axis) { return axis.degree() == 3; });
  const int order = !hessians.empty() ? 2 : !gradients.empty() ? 1 : 0;
  const auto run = [&](auto dimensions) {
    constexpr int n = dimensions;
    static constexpr std::array kKernels = {
        &Evaluator::evaluate_up_to<n, 0, 0>, &Evaluator::evaluate_up_to<n, 3, 0>,
        &Evaluator::evaluate_up_to<n, 0, 1>, &Evaluator::evaluate_up_to<n, 3, 1>,
        &Evaluator::evaluate_up_to<n, 0, 2>, &Evaluator::evaluate_up_to<n, 3, 2>};
    (this->*kKernels[2 * order + (cubic ? 1 : 0)])(points, values, gradients, hessians);
  };
  if (mesh.dimensions() == 1) run(std::integral_constant<int, 1>{});
  if (mesh.dimensions() == 2) run(std::integral_constant<int, 2>{});
  if (mesh.dimensions() == 3) run(std::integral_constant<int, 3>{});
}

}  // namespace thb::spline
