// The independently computed values in tests/spline/reference.
#pragma once

#include <map>

#include "spline/mesh.hpp"

namespace thb::test {

struct ReferenceCase {
  struct Point {
    std::vector<double> x;
    std::vector<double> values;
  };

  std::string name;
  spline::Mesh mesh;
  std::vector<std::size_t> dofs = {};  ///< This and the next two are by level.
  std::vector<std::size_t> active_elements = {};
  std::vector<std::size_t> overloaded_elements = {};
  int max_level_span = 0;
  bool pbox_graded = false;
  std::map<std::string, double> errors = {};  ///< By their names in the file.
  std::vector<Point> points = {};
};

std::vector<ReferenceCase> reference_cases();

/// The function whose errors the cases give.
double reference_function(std::span<const double> x);

struct ConvergenceRow {
  int degree = 0;
  std::size_t dofs = 0;
  spline::Mesh mesh;
  std::map<std::string, std::array<double, 2>> errors = {};  ///< L2 and maximum, by method.
};

std::vector<ConvergenceRow> convergence_rows();

/// The function whose errors the rows give.
double convergence_function(std::span<const double> x);

}  // namespace thb::test
