#include "spline/meshes.hpp"

#include <cmath>

#include "fit/refine.hpp"
#include "project/legendre.hpp"

namespace thb::test {

using spline::Index;
using spline::IndexBox;

std::vector<double> random_numbers(std::mt19937& random, std::size_t count, double lo, double hi) {
  std::vector<double> numbers(count);
  for (double& number : numbers) number = lo + (hi - lo) * std::ldexp(random(), -32);
  return numbers;
}

spline::Mesh random_mesh(std::mt19937& random, int dimensions, int max_degree, bool graded) {
  std::vector<spline::Axis> axes;
  const bool uniform = random() % 2 == 0;
  for (int a = 0; a < dimensions; ++a) {
    const int degree = 1 + static_cast<int>(random() % max_degree);
    const int elements = 1 + static_cast<int>(random() % ((5 - dimensions) * degree + 1));
    std::vector<double> breakpoints = random_numbers(random, elements + 1, -0.3, 0.3);
    for (int i = 0; i <= elements; ++i) breakpoints[i] = (i + breakpoints[i]) / elements;
    breakpoints.front() = 0;
    breakpoints.back() = 1;
    axes.push_back(uniform ? spline::Axis(degree, 0, 1, elements)
                           : spline::Axis(degree, breakpoints));
  }
  spline::Mesh mesh(axes);
  for (int level = 0; level < 2; ++level) {
    const spline::IndexSet& domain = mesh.domain(level);
    spline::LevelSets marked = mesh.refined();
    for (int pick = 0; pick < (graded ? 2 : 4); ++pick) {
      IndexBox box = IndexBox::at(domain[random() % domain.size()]);
      for (int a = 0; a < dimensions && !graded; ++a) box.hi[a] += random() % 4;
      marked[level] = marked[level] | (spline::IndexSet(box) & domain);
    }
    mesh = graded ? fitting::refine_pboxes(mesh, marked) : spline::Mesh(axes, marked);
  }
  return mesh;
}

spline::Function project_on_pboxes(const Function& f, const spline::Mesh& mesh, bool split,
                                   int gauss_points) {
  const spline::Basis basis(mesh);
  const project::FunctionSource source(f, mesh.axes(), gauss_points);
  return make_function(
      basis, project::Projector(source).project(basis, project::pbox_elements(mesh, split)));
}

double l2_error(const Function& f, const spline::Function& s, int gauss_points) {
  const spline::Mesh& mesh = s.basis.mesh();
  const std::size_t n = mesh.dimensions();
  const spline::Evaluator evaluator(s);
  const project::Quadrature& rule = project::gauss_rule(gauss_points);
  IndexBox nodes;
  for (std::size_t a = 0; a < n; ++a) nodes.hi[a] = gauss_points;
  std::vector<double> weights;
  std::vector<double> shares;
  for_each(nodes, [&](const Index& node) {
    weights.push_back(1);
    for (std::size_t a = 0; a < n; ++a) {
      weights.back() *= rule.weights[node[a]];
      shares.push_back(rule.points[node[a]]);
    }
  });
  std::vector<double> points(shares.size());
  std::vector<double> values(weights.size());
  double sum = 0;
  for (int level = 0; level < mesh.levels(); ++level) {
    for_each(mesh.active_elements(level), [&](const Index& element) {
      double volume = 1;
      for (std::size_t a = 0; a < n; ++a) {
        const double start = mesh.axes()[a].breakpoint(level, element[a]);
        const double width = mesh.axes()[a].width(level, element[a]);
        volume *= width;
        for (std::size_t i = a; i < shares.size(); i += n) points[i] = start + width * shares[i];
      }
      evaluator.evaluate(points, values);
      for (std::size_t i = 0; i < values.size(); ++i) {
        const double error = values[i] - f({&points[i * n], n});
        sum += volume * weights[i] * error * error;
      }
    });
  }
  return std::sqrt(sum);
}

void for_each_thread_count(const std::function<void(int)>& body) {
  for (const int threads : {1, 2, 7}) body(threads);
}

}  // namespace thb::test
