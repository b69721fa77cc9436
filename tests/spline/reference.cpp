#include "spline/reference.hpp"

#include <nlohmann/json.hpp>

#include <cmath>
#include <fstream>
#include <numbers>

namespace thb::test {
namespace {

nlohmann::json read(const std::string& name) {
  return nlohmann::json::parse(std::ifstream(THB_SOURCE_DIR "/tests/spline/reference/" + name));
}

spline::Mesh mesh_of(const nlohmann::json& entry) {
  std::vector<spline::Axis> axes;
  for (std::size_t a = 0; a < entry["degrees"].size(); ++a) {
    axes.emplace_back(entry["degrees"][a].get<int>(),
                      entry["breakpoints"][a].get<std::vector<double>>());
  }
  spline::LevelSets refined;
  for (const auto& level : entry["refined"]) {
    std::vector<spline::IndexBox> boxes(level.size());
    for (std::size_t i = 0; i < boxes.size(); ++i) {
      for (std::size_t a = 0; a < axes.size(); ++a) {
        level[i][0][a].get_to(boxes[i].lo[a]);
        level[i][1][a].get_to(boxes[i].hi[a]);
      }
    }
    refined.emplace_back(boxes);
  }
  return spline::Mesh(axes, refined);
}

}  // namespace

std::vector<ReferenceCase> reference_cases() {
  const nlohmann::json file = read("thb_cases.json");
  std::vector<ReferenceCase> cases;
  for (const auto& entry : file["cases"]) {
    ReferenceCase next{entry["name"].get<std::string>(), mesh_of(entry)};
    entry["dimension_per_level"].get_to(next.dofs);
    entry["active_elements_per_level"].get_to(next.active_elements);
    entry["overloaded_elements_per_level"].get_to(next.overloaded_elements);
    entry["max_level_span"].get_to(next.max_level_span);
    entry["pbox_graded"].get_to(next.pbox_graded);
    for (const char* key :
         {"l2_projection_error", "bezier_pbox_l2_error", "bezier_split_l2_error"}) {
      if (entry.contains(key)) entry[key].get_to(next.errors[key]);
    }
    for (const auto& point : entry["points"]) {
      next.points.push_back(
          {point["x"].get<std::vector<double>>(), point["values"].get<std::vector<double>>()});
    }
    cases.push_back(std::move(next));
  }
  return cases;
}

double reference_function(std::span<const double> x) {
  return std::sin(1 + 5 * x[0] + (x.size() > 1 ? 3 * x[1] : 0) + (x.size() > 2 ? 2 * x[2] : 0));
}

std::vector<ConvergenceRow> convergence_rows() {
  const nlohmann::json file = read("convergence.json");
  std::vector<ConvergenceRow> rows;
  for (const auto& entry : file["rows"]) {
    const int degree = entry["p"].get<int>();
    const int n = entry["N"].get<int>();
    const std::vector<spline::Axis> axes(2, spline::Axis(degree, 0, 1, n));
    const spline::IndexSet quadrant(spline::IndexBox{{n / 2, n / 2, 0}, {n, n, 1}});
    ConvergenceRow row{degree, entry["dofs"].get<std::size_t>(), spline::Mesh(axes, {quadrant})};
    for (const char* key : {"paper", "pbox", "pbox_split", "global"}) {
      if (entry.contains(key) && !entry[key].is_null()) entry[key].get_to(row.errors[key]);
    }
    rows.push_back(std::move(row));
  }
  return rows;
}

double convergence_function(std::span<const double> x) {
  return std::sin(std::numbers::pi * x[0]) * std::sin(std::numbers::pi * x[1]);
}

}  // namespace thb::test
