#include "project/global/global.hpp"

#include "project/global/assembly.hpp"
#include "project/legendre.hpp"
#include "project/separable.hpp"

namespace thb::project {
namespace {

using spline::Cell;
using spline::Mesh;

constexpr int kMaxIterations = 5000;

// Along one axis of a cell: the means of a source, with each B-spline in turn as the weight.
struct WeightedMeans {
  Stencil stencil = {};
  std::vector<double> integrals = {1};  // Of the B-splines, on an axis of length 1.
};

WeightedMeans weighted_means(const Source& source, const Mesh& mesh, const Cell& cell, int a) {
  if (a >= mesh.dimensions()) return {};
  const spline::Axis& axis = mesh.axis(a);
  const int p = axis.degree();
  const std::int64_t lo = cell.box.lo[a];
  const std::int64_t count = cell.box.size(a);
  const Quadrature& rule = gauss_rule(p + 1);
  std::vector<double> integrals(count + p);
  std::vector<double> moments(integrals.size() * count * (p + 1));
  for (std::int64_t e = 0; e < count; ++e) {
    const double width = axis.share(cell.level, lo + e, lo + e + 1);
    const spline::LocalKnots knots = axis.local_knots(cell.level, lo + e);
    for (int q = 0; q <= p; ++q) {
      const spline::Values splines = spline::bspline_values(p, knots, rule.points[q]);
      const spline::Values legendre = legendre_values(rule.points[q]);
      for (int j = 0; j <= p; ++j) {
        const double term = width * rule.weights[q] * splines[j];
        integrals[e + j] += term;
        double* moment = &moments[((e + j) * count + e) * (p + 1)];
        for (int k = 0; k <= p; ++k) moment[k] += term * legendre[k];
      }
    }
  }
  for (std::size_t i = 0; i < moments.size(); ++i) moments[i] /= integrals[i / (count * (p + 1))];
  return {source.stencil(a, cell.level, lo, lo + count, moments), std::move(integrals)};
}

void write_loads(const Source& source, const Mesh& mesh, const Cell& cell,
                 std::span<double> loads) {
  const WeightedMeans x = weighted_means(source, mesh, cell, 0);
  const WeightedMeans y = weighted_means(source, mesh, cell, 1);
  const WeightedMeans z = weighted_means(source, mesh, cell, 2);
  Strip strip{cell.level, &y.stencil, &z.stencil, y.integrals.size(), z.integrals.size()};
  strip.parts.push_back({&x.stencil, x.integrals.size(), loads.data()});
  SeparableKernel kernel;
  double* load = loads.data();
  for (std::size_t c = 0; c < source.channels(); ++c) {
    kernel.apply(source, strip, c);
    for (const double depth : z.integrals) {
      for (const double height : y.integrals) {
        for (const double width : x.integrals) *load++ *= depth * height * width;
      }
    }
  }
}

void add_masses(const Mesh& mesh, const Cell& cell, std::span<double> matrix) {
  GramTerm mass;
  for (int a = 0; a < mesh.dimensions(); ++a) {
    mass.weight *= mesh.axis(a).share(cell.level, cell.box.lo[a], cell.box.lo[a] + 1);
  }
  add_gram(mesh, cell, {&mass, 1}, matrix);
}

}  // namespace

bool project_globally(const Source& source, const spline::Basis& basis,
                      std::span<double> coefficients, double accuracy, int threads) {
  const Mesh& mesh = basis.mesh();
  const std::vector<double> loads = assemble_loads(
      basis, source.channels(),
      [&](const Cell& cell, std::span<double> local) { write_loads(source, mesh, cell, local); },
      threads);
  const SparseSolver solver(assemble_matrix(
      basis, [&](const Cell& cell, std::span<double> local) { add_masses(mesh, cell, local); },
      threads));
  const std::size_t dofs = basis.dofs();
  for (std::size_t first = 0; first < loads.size(); first += dofs) {
    if (!solver.solve(std::span(loads).subspan(first, dofs), coefficients.subspan(first, dofs),
                      {accuracy, 1e-15, kMaxIterations})) {
      return false;
    }
  }
  return true;
}

}  // namespace thb::project
