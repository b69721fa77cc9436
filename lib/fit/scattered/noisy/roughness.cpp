#include "fit/scattered/noisy/roughness.hpp"

#include <cmath>

#include "project/global/assembly.hpp"

namespace thb::fitting::noisy {
namespace {

using spline::Index;

// No place counts as smoother than this share of the mean roughness.
constexpr double kLeastRoughness = 0.03;
// The share of an element that must hold points for it to outweigh its parent's roughness.
constexpr double kParentShare = 0.03;

// For each shape of element on a level, the [splines][splines] matrix of the penalty on it.
std::vector<std::vector<double>> shape_matrices(const Hierarchy& hierarchy,
                                                const Roughness& roughness, int level) {
  constexpr std::array<double, kMaxOrder + 1> kFactorials = {1, 1, 2, 6};
  const spline::Mesh& mesh = hierarchy.mesh();
  std::vector<project::GramTerm> terms;
  for_each(mesh.functions_on(spline::IndexBox{}), [&](const Index& orders) {
    const std::int64_t order = orders[0] + orders[1] + orders[2];
    if (order == 0 || order > kMaxOrder) return;
    project::GramTerm term{{}, roughness.weights[order - 1] * kFactorials[order]};
    for (int a = 0; a < mesh.dimensions(); ++a) {
      term.orders[a] = static_cast<int>(orders[a]);
      term.weight *= std::pow(std::ldexp(roughness.widths[a], -level), 1 - 2 * term.orders[a]) /
                     kFactorials[orders[a]];
    }
    terms.push_back(term);
  });
  std::vector<std::vector<double>> matrices;
  for (const Index& element : hierarchy.levels()[level].shapes) {
    project::add_gram(mesh, {level, spline::IndexBox::at(element)}, terms,
                      matrices.emplace_back(hierarchy.splines() * hierarchy.splines()));
  }
  return matrices;
}

ElementValues filled(const Hierarchy& hierarchy, double value) {
  ElementValues values;
  for (const Level& level : hierarchy.levels()) values.emplace_back(level.elements.size(), value);
  return values;
}

// Gives each refined element the mean of its children.
void average_upwards(const Hierarchy& hierarchy, ElementValues& values) {
  const double share = std::ldexp(1, -hierarchy.mesh().dimensions());
  for (std::size_t l = values.size() - 1; l > 0; --l) {
    const std::vector<Element>& elements = hierarchy.levels()[l].elements;
    for (const Element& element : elements) values[l - 1][element.parent] = 0;
    for (std::size_t e = 0; e < elements.size(); ++e) {
      values[l - 1][elements[e].parent] += share * values[l][e];
    }
  }
}

// The penalty in a unit of volume, on the active elements that hold points.
ElementValues densities(const Hierarchy& hierarchy, const Roughness& roughness,
                        const Coefficients& coefficients) {
  ElementValues result = filled(hierarchy, 0);
  std::vector<double> local(hierarchy.splines()), product(hierarchy.splines());
  for (int l = 0; l < hierarchy.mesh().levels(); ++l) {
    if (hierarchy.mesh().active_elements(l).empty()) continue;
    const Level& level = hierarchy.levels()[l];
    const auto matrices = shape_matrices(hierarchy, roughness, l);
    for (std::size_t e = 0; e < level.elements.size(); ++e) {
      if (!level.elements[e].active || level.elements[e].count() == 0) continue;
      const Lanes* own = &coefficients[level.first];
      const double offset = own[level.lines[e * hierarchy.lines()]][kWhole];
      hierarchy.for_each_slot(level, e, [&](std::size_t k, std::size_t slot) {
        local[k] = own[slot][kWhole] - offset;
      });
      std::ranges::fill(product, 0);
      const double* entry = matrices[level.elements[e].shape].data();
      for (const double coefficient : local) {
        for (double& sum : product) sum += coefficient * *entry++;
      }
      double energy = 0;
      for (std::size_t k = 0; k < local.size(); ++k) energy += local[k] * product[k];
      result[l][e] = std::ldexp(std::max(energy, 0.0), l * hierarchy.mesh().dimensions());
    }
  }
  return result;
}

// The mean over the elements that share B-splines with each, weighted by how many they share.
std::vector<double> blurred(const Hierarchy& hierarchy, const Level& level,
                            const std::vector<double>& values) {
  const auto splines = static_cast<double>(hierarchy.splines());
  std::vector<double> sums(level.slots), result(values.size());
  for (std::size_t e = 0; e < values.size(); ++e) {
    const double part = values[e] / (splines * splines);
    hierarchy.for_each_slot(level, e, [&](std::size_t, std::size_t slot) { sums[slot] += part; });
  }
  for (std::size_t e = 0; e < values.size(); ++e) {
    double sum = 0;
    hierarchy.for_each_slot(level, e, [&](std::size_t, std::size_t slot) { sum += sums[slot]; });
    result[e] = sum;
  }
  return result;
}

// The roughness around each element. Only places with points tell it, so a gap takes that of ever
// wider surroundings.
ElementValues surroundings(const Hierarchy& hierarchy, ElementValues density) {
  ElementValues cover = filled(hierarchy, 0);
  for (std::size_t l = 0; l < cover.size(); ++l) {
    for (std::size_t e = 0; e < cover[l].size(); ++e) {
      cover[l][e] = hierarchy.levels()[l].elements[e].count() > 0 ? 1 : 0;
    }
  }
  average_upwards(hierarchy, cover);
  average_upwards(hierarchy, density);
  for (std::size_t l = 0; l < cover.size(); ++l) {
    const Level& level = hierarchy.levels()[l];
    const std::vector<double> covered = blurred(hierarchy, level, cover[l]);
    density[l] = blurred(hierarchy, level, density[l]);
    for (std::size_t e = 0; e < covered.size(); ++e) {
      const double wider = l > 0 ? density[l - 1][level.elements[e].parent] : 0;
      const double share = l > 0 ? kParentShare : 1e-30;
      density[l][e] = (density[l][e] + share * wider) / (covered[e] + share);
    }
  }
  return density;
}

// The mean over the points of measure(the value of the point's active element).
template <class Measure>
double mean_at_points(const Hierarchy& hierarchy, const ElementValues& values,
                      const Measure& measure) {
  double sum = 0;
  double points = 0;
  for (std::size_t l = 0; l < values.size(); ++l) {
    for (std::size_t e = 0; e < values[l].size(); ++e) {
      const Element& element = hierarchy.levels()[l].elements[e];
      if (!element.active || element.count() == 0) continue;
      sum += static_cast<double>(element.count()) * measure(values[l][e]);
      points += static_cast<double>(element.count());
    }
  }
  return sum / points;
}

}  // namespace

void add_roughness(const Hierarchy& hierarchy, const Roughness& roughness,
                   const ElementValues& stiffness, Matrices& matrices) {
  for (int l = matrices.coarsest(); l < hierarchy.mesh().levels(); ++l) {
    const auto shapes = shape_matrices(hierarchy, roughness, l);
    const Level& level = hierarchy.levels()[l];
    level.element_strips.each([&](const Strip& strip) {
      for (std::size_t e = strip.items.begin; e < strip.items.end; ++e) {
        const double* matrix = shapes[level.elements[e].shape].data();
        matrices.add(l, e, matrix, hierarchy.splines(), stiffness[l][e]);
      }
    });
  }
}

ElementValues local_stiffness(const Hierarchy& hierarchy, const Roughness& roughness,
                              const Coefficients& coefficients, double power) {
  if (power == 0) return filled(hierarchy, 1);
  ElementValues values = surroundings(hierarchy, densities(hierarchy, roughness, coefficients));
  const double mean = mean_at_points(hierarchy, values, [](double value) { return value; });
  if (!(mean > 0)) return filled(hierarchy, 1);
  for (std::vector<double>& level : values) {
    for (double& value : level) value = -power * std::log(value / mean + kLeastRoughness);
  }
  const double typical = mean_at_points(hierarchy, values, [](double value) { return value; });
  for (std::vector<double>& level : values) {
    for (double& value : level) value = std::exp(value - typical);
  }
  average_upwards(hierarchy, values);
  return values;
}

}  // namespace thb::fitting::noisy
