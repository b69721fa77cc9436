// Adaptive isogeometric analysis with THB-splines: solve, estimate, mark, refine.
//
// It solves -Δu = f on the L-shaped domain (-1, 1)² less its lower left quarter. The solution is
// r^(2/3) sin(2θ/3) + sin(x + y), whose gradient is infinite at the re-entrant corner. Uniform
// refinement therefore brings the H1 error down like N^(-1/3) in N unknowns, whatever the degree p.
// The program fails unless adaptive refinement reaches the optimal N^(-p/2).
#include <thb/space.hpp>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <map>
#include <numbers>
#include <numeric>

namespace {

constexpr int kDegree = 2;
constexpr double kPenalty = 10 * kDegree * kDegree;  // Nitsche's, for the boundary values.
constexpr double kMarkedShare = 0.7;                 // Dörfler's, of the squared estimate.
constexpr std::size_t kMostUnknowns = 4000;

using Vector = std::vector<double>;
using Point = std::array<double, 2>;

// Gauss's rule of four points on [0, 1].
constexpr std::array kNodes = {0.0694318442029737, 0.3300094782075719, 0.6699905217924281,
                               0.9305681557970263};
constexpr std::array kWeights = {0.1739274225687269, 0.3260725774312731, 0.3260725774312731,
                                 0.1739274225687269};

struct Exact {
  double value;
  Point gradient;
};

// θ counts from the edge that points down.
Exact exact(const Point& p) {
  const double r = std::hypot(p[0], p[1]), direction = std::atan2(p[1], p[0]);
  const double angle = 2.0 / 3 * (direction + std::numbers::pi / 2), slope = 2 / (3 * std::cbrt(r));
  const double smooth = std::cos(p[0] + p[1]);
  return {
      std::cbrt(r * r) * std::sin(angle) + std::sin(p[0] + p[1]),
      {slope * std::sin(angle - direction) + smooth, slope * std::cos(angle - direction) + smooth}};
}

double load(const Point& p) {
  return 2 * std::sin(p[0] + p[1]);
}

double dot(const double* a, const double* b, std::size_t count) {
  return std::inner_product(a, a + count, b, 0.0);
}

// A quadrature point of the unit square, and the Bernstein polynomials there.
struct Node {
  Point at;
  double weight;
  thb::Space::BasisValues bernstein;
  Point normal = {};  // On an edge, outwards.
};

// The B-splines of a single element are its Bernstein polynomials.
std::vector<Node> reference_nodes() {
  const thb::Space square({{kDegree, {0, 1}}, {kDegree, {0, 1}}});
  std::vector<Node> nodes;
  const auto add = [&](const Point& at, double weight, const Point& normal) {
    nodes.push_back({at, weight, square.basis_at(at, thb::Space::Basis::truncated, 1), normal});
  };
  for (std::size_t i = 0; i < kNodes.size(); ++i) {
    for (std::size_t j = 0; j < kNodes.size(); ++j)
      add({kNodes[i], kNodes[j]}, kWeights[i] * kWeights[j], {});
    for (const double side : {0, 1}) {
      add({side, kNodes[i]}, kWeights[i], {2 * side - 1, 0});
      add({kNodes[i], side}, kWeights[i], {0, 2 * side - 1});
    }
  }
  return nodes;
}

bool in_domain(const Point& p) {
  return std::abs(p[0]) < 1 && std::abs(p[1]) < 1 && (p[0] > 0 || p[1] > 0);
}

// Calls visit(node, point, h) for the nodes inside element `e`, whose side is h, and for those on
// its share of the boundary. An element in the missing quarter has none.
template <class Visitor>
void for_each_node(const thb::Elements& elements, std::size_t e, const Visitor& visit) {
  static const std::vector<Node> nodes = reference_nodes();
  const double* bounds = &elements.bounds[4 * e];
  const double h = bounds[1] - bounds[0];
  const auto place = [&](double s, double t) {
    return Point{bounds[0] + s * h, bounds[2] + t * h};
  };
  if (!in_domain(place(0.5, 0.5))) return;
  for (const Node& node : nodes) {
    if (node.normal == Point{} || !in_domain(place(0.5 + node.normal[0], 0.5 + node.normal[1])))
      visit(node, place(node.at[0], node.at[1]), h);
  }
}

struct System {
  std::vector<std::map<std::size_t, double>> rows;
  Vector loads;
};

// An element's extraction operator turns the Bernstein polynomials into its basis functions.
System assemble(const thb::Space& space, const thb::Elements& elements) {
  const thb::Extraction extraction = space.extraction();
  System system{std::vector<std::map<std::size_t, double>>(space.dofs()), Vector(space.dofs())};
  for (std::size_t e = 0; e < elements.size(); ++e) {
    const std::size_t first = extraction.starts[e], n = extraction.starts[e + 1] - first;
    const std::size_t* dofs = &extraction.dofs[first];
    Vector stiffness;
    for_each_node(elements, e, [&](const Node& node, const Point& point, double h) {
      Vector value(n), gradient(2 * n), outward(n);  // Derivatives are on the unit square.
      for (std::size_t i = 0; i < n; ++i) {
        const double* row = &extraction.matrix[(first + i) * extraction.columns];
        value[i] = dot(row, node.bernstein.values.data(), extraction.columns);
        for (std::size_t k = 0; k < 2 * extraction.columns; ++k)
          gradient[2 * i + k % 2] += row[k / 2] * node.bernstein.gradients[k];
        outward[i] = dot(&gradient[2 * i], node.normal.data(), 2);
      }
      const bool inside = node.normal == Point{};
      const double given = inside ? h * h * load(point) : exact(point).value;
      stiffness.resize(n * n);
      for (std::size_t i = 0; i < n; ++i) {
        const double test = inside ? value[i] : kPenalty * value[i] - outward[i];
        system.loads[dofs[i]] += node.weight * given * test;
        for (std::size_t j = 0; j < n; ++j) {
          stiffness[i * n + j] += node.weight * (inside ? dot(&gradient[2 * i], &gradient[2 * j], 2)
                                                        : test * value[j] - value[i] * outward[j]);
        }
      }
    });
    for (std::size_t k = 0; k < stiffness.size(); ++k)
      system.rows[dofs[k / n]][dofs[k % n]] += stiffness[k];
  }
  return system;
}

// Conjugate gradients, scaled by the diagonal. A function that misses the domain stays 0.
Vector solve(const System& system) {
  const std::size_t n = system.loads.size();
  std::vector<std::vector<std::pair<std::size_t, double>>> rows;
  Vector x(n), residual = system.loads, scale(n), direction(n), product(n);
  for (const auto& row : system.rows) {
    if (!row.empty()) scale[rows.size()] = 1 / row.at(rows.size());
    rows.emplace_back(row.begin(), row.end());
  }
  for (double before = HUGE_VAL;;) {
    double size = 0;
    for (std::size_t i = 0; i < n; ++i) size += residual[i] * scale[i] * residual[i];
    if (!(size > 1e-20)) return x;
    for (std::size_t i = 0; i < n; ++i)
      direction[i] = scale[i] * residual[i] + size / before * direction[i];
    for (std::size_t i = 0; i < n; ++i) {
      product[i] = 0;
      for (const auto& [j, entry] : rows[i]) product[i] += entry * direction[j];
    }
    const double step = size / dot(direction.data(), product.data(), n);
    for (std::size_t i = 0; i < n; ++i) {
      x[i] += step * direction[i];
      residual[i] -= step * product[i];
    }
    before = size;
  }
}

struct Errors {
  Vector estimates;  // Squared, for each element. They use only the load and the boundary values.
  double h1 = 0;     // Of the gradient, from the exact solution.
};

// The spline is smooth, so the residual has no jumps between elements.
Errors errors_of(const thb::Spline& solution, const thb::Elements& elements) {
  Errors errors{Vector(elements.size())};
  for (std::size_t e = 0; e < elements.size(); ++e) {
    for_each_node(elements, e, [&](const Node& node, const Point& point, double h) {
      double value = 0;
      Point gradient = {};
      std::array<double, 4> hessian = {};
      solution.evaluate(point, {&value, 1}, gradient, hessian);
      const Exact u = exact(point);
      if (node.normal == Point{}) {
        errors.estimates[e] +=
            node.weight * std::pow(h * h * (load(point) + hessian[0] + hessian[3]), 2);
        errors.h1 +=
            node.weight *
            std::pow(h * std::hypot(gradient[0] - u.gradient[0], gradient[1] - u.gradient[1]), 2);
      } else {
        errors.estimates[e] += node.weight * kPenalty * std::pow(value - u.value, 2);
      }
    });
  }
  errors.h1 = std::sqrt(errors.h1);
  return errors;
}

std::vector<thb::ElementBox> mark(const thb::Elements& elements, const Vector& estimates) {
  std::vector<std::size_t> order(elements.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](std::size_t e) { return estimates[e]; });
  std::vector<thb::ElementBox> marked;
  for (double rest = kMarkedShare * std::reduce(estimates.begin(), estimates.end()); rest > 0;) {
    const std::size_t e = order[marked.size()];
    marked.push_back(elements[e]);
    rest -= estimates[e];
  }
  return marked;
}

}  // namespace

int main() try {
  const thb::Space::Axis axis = {kDegree, {-1, -0.5, 0, 0.5, 1}};
  thb::Space space({axis, axis});
  std::vector<Point> history;  // The logarithms of the unknowns and of the error.
  std::puts("levels  unknowns  H1 error");
  for (std::size_t unknowns = 0; unknowns < kMostUnknowns;) {
    const thb::Elements elements = space.elements();
    const System system = assemble(space, elements);
    const Errors errors = errors_of(space.with_coefficients(solve(system)), elements);
    unknowns = std::ranges::count_if(system.rows, [](const auto& row) { return !row.empty(); });
    std::printf("%6d  %8zu  %.2e\n", space.levels(), unknowns, errors.h1);
    history.push_back({std::log(static_cast<double>(unknowns)), std::log(errors.h1)});
    space = space.refine(mark(elements, errors.estimates), thb::Scheme::wide);
  }
  // At first the corner alone is refined, and the error falls faster than it can in the end.
  const Point to = history.back();
  const Point from = *std::ranges::find_if(
      history, [&](const Point& step) { return step[0] >= to[0] - std::log(5.0); });
  const double rate = (from[1] - to[1]) / (to[0] - from[0]), optimal = kDegree / 2.0;
  std::printf("The error falls like N^-%.2f, and the optimal rate is N^-%.2f.\n", rate, optimal);
  return rate >= 0.95 * optimal ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "poisson: %s\n", error.what());
  return 1;
}
