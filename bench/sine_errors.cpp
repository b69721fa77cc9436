#include "sine_errors.hpp"

#include <cmath>
#include <map>
#include <numbers>

#include "project/legendre.hpp"

namespace thb::bench {
namespace {

using std::numbers::pi;

// A point on one axis. Both the sine and the B-splines are products of such factors.
struct Node {
  double weight;  // 0 for the evenly spaced points.
  double sine, sine_slope;
  spline::Values splines, slopes;
};

std::vector<Node> nodes_on(const spline::Axis& axis, int level, std::int64_t element) {
  project::Quadrature rule = project::gauss_rule(10);
  for (int i = 0; i <= 8; ++i) rule.points.push_back(i / 8.0);
  rule.weights.resize(rule.points.size());
  const spline::LocalKnots knots = axis.local_knots(level, element);
  const double width = axis.width(level, element);
  std::vector<Node> nodes;
  for (std::size_t i = 0; i < rule.points.size(); ++i) {
    const double t = rule.points[i];
    const double angle = pi * axis.point(level, element, t);
    nodes.push_back({width * rule.weights[i], std::sin(angle), pi * std::cos(angle),
                     spline::bspline_values(axis.degree(), knots, t),
                     spline::bspline_derivatives(axis.degree(), knots, t, 1)});
    for (double& slope : nodes.back().slopes) slope /= width;
  }
  return nodes;
}

// Adds one element's squares to the norms. `local` has `order` coefficients in a row.
void add_errors(std::span<const Node> along_x, std::span<const Node> along_y,
                std::span<const double> local, std::size_t order, SineErrors& sums) {
  for (const Node& y : along_y) {
    spline::Values row = {}, row_slope = {};
    for (std::size_t j = 0; j * order < local.size(); ++j) {
      for (std::size_t i = 0; i < order; ++i) {
        row[i] += y.splines[j] * local[j * order + i];
        row_slope[i] += y.slopes[j] * local[j * order + i];
      }
    }
    for (const Node& x : along_x) {
      if ((x.weight == 0) != (y.weight == 0)) continue;
      double error = -x.sine * y.sine, dx = -x.sine_slope * y.sine, dy = -x.sine * y.sine_slope;
      for (std::size_t i = 0; i < order; ++i) {
        error += x.splines[i] * row[i];
        dx += x.slopes[i] * row[i];
        dy += x.splines[i] * row_slope[i];
      }
      sums.l2 += x.weight * y.weight * error * error;
      sums.h1 += x.weight * y.weight * (dx * dx + dy * dy);
      if (x.weight == 0) sums.max = std::max(sums.max, std::abs(error));
    }
  }
}

}  // namespace

double sine(std::span<const double> x) {
  return std::sin(pi * x[0]) * std::sin(pi * x[1]);
}

SineErrors sine_errors(const spline::Function& function) {
  const spline::Mesh& mesh = function.basis.mesh();
  spline::SlotFinder finder(function.basis);
  std::vector<double> local;
  SineErrors sums;
  for (int level = 0; level < mesh.levels(); ++level) {
    std::array<std::map<std::int64_t, std::vector<Node>>, 2> known;
    for_each(mesh.active_elements(level), [&](const spline::Index& element) {
      const auto along = [&](int a) {
        std::vector<Node>& nodes = known[a][element[a]];
        if (nodes.empty()) nodes = nodes_on(mesh.axis(a), level, element[a]);
        return std::span(nodes);
      };
      finder.gather({level, spline::IndexBox::at(element)}, function.channel(0), local);
      add_errors(along(0), along(1), local, mesh.axis(0).degree() + 1, sums);
    });
  }
  return {std::sqrt(sums.l2), std::sqrt(sums.h1), sums.max};
}

}  // namespace thb::bench
