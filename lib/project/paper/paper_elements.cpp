#include "project/paper/paper_elements.hpp"

#include "project/pseudo_inverse.hpp"

namespace thb::project {
namespace {

using spline::Index;
using spline::IndexBox;
using spline::IndexSet;
using spline::Mesh;

// Whether the distance d along axis `a` to the border is 0 or at least p. `outside` holds no
// element beyond the domain, so a ray that leaves the domain never ends.
bool has_good_distance(const IndexSet& outside, const Index& element, int a, int p) {
  for (int d = 0; d < p; ++d) {
    for (const int sign : {-1, 1}) {
      Index other = element;
      other[a] += sign * (d + 1);
      if (outside.contains(other)) return d == 0;
    }
  }
  return true;
}

// An element touches the border in the faces that it shares with neighbours outside Ω_l. The fewest
// facets whose intersections make these up are those of the faces that lie in no larger one.
Index direction_of(const IndexSet& outside, const Index& element) {
  const auto is_outside = [&](const Index& step) {
    return outside.contains({element[0] + step[0], element[1] + step[1], element[2] + step[2]});
  };
  Index direction = {};
  for_each(IndexBox{{-1, -1, -1}, {2, 2, 2}}, [&](const Index& step) {
    if (!is_outside(step)) return;
    for (int axes = 1; axes < 7; ++axes) {
      const Index shorter = {step[0] * (axes & 1), step[1] * (axes >> 1 & 1),
                             step[2] * (axes >> 2)};
      if (shorter != step && is_outside(shorter)) return;
    }
    // Elements are refined in pairs, so none has the border on two opposite sides.
    for (int a = 0; a < 3; ++a) direction[a] = step[a] != 0 ? -step[a] : direction[a];
  });
  return direction;
}

}  // namespace

bool is_overloaded(const spline::Basis& basis, const spline::Cell& cell, spline::BasisKind kind) {
  spline::LocalBasis local = local_basis(basis, cell, kind);
  const std::size_t functions = local.dofs.size();
  const std::size_t splines = local.coefficients.size() / functions;
  if (functions > splines) return true;
  // A function that barely reaches the cell counts as much as any other.
  for (std::size_t i = 0; i < functions; ++i) {
    const std::span row = std::span(local.coefficients).subspan(i * splines, splines);
    const double largest = std::ranges::max(row);
    for (double& coefficient : row) coefficient /= largest;
  }
  std::size_t rank = 0;
  pseudo_inverse(local.coefficients, functions, splines, &rank);
  return rank < functions;
}

IndexSet surroundings(const Mesh& mesh, int level, const IndexSet& region) {
  return dilated(region, mesh.degrees(), mesh.degrees(), mesh.extent(level)) - region;
}

IndexSet straddling_functions(const Mesh& mesh, int level, const IndexSet& region) {
  return mesh.functions_on(level, region) &
         mesh.functions_on(level, surroundings(mesh, level, region));
}

IndexSet supports(const Mesh& mesh, int level, const IndexSet& functions) {
  return dilated(functions, mesh.degrees(), {}, mesh.extent(level));
}

std::vector<WellBehaved> border_elements(const Mesh& mesh, int level) {
  const IndexSet outside = surroundings(mesh, level, mesh.domain(level));
  const IndexSet touching =
      dilated(outside, {1, 1, 1}, {1, 1, 1}, mesh.extent(level)) & mesh.active_elements(level);
  std::vector<WellBehaved> found;
  for_each(touching, [&](const Index& element) {
    for (int a = 0; a < mesh.dimensions(); ++a) {
      if (!has_good_distance(outside, element, a, mesh.axis(a).degree())) return;
    }
    found.push_back({level, element, direction_of(outside, element)});
  });
  return found;
}

IndexSet interior_elements(const Mesh& mesh, int level) {
  return mesh.active_elements(level) -
         supports(mesh, level, straddling_functions(mesh, level, mesh.domain(level)));
}

std::vector<WellBehaved> well_behaved_elements(const Mesh& mesh) {
  std::vector<WellBehaved> all;
  for (int level = 0; level < mesh.levels(); ++level) {
    const std::vector<WellBehaved> border = border_elements(mesh, level);
    auto next = border.begin();
    for_each(interior_elements(mesh, level), [&](const Index& element) {
      while (next != border.end() && spline::precedes(next->element, element)) {
        all.push_back(*next++);
      }
      all.push_back({level, element});
    });
    all.insert(all.end(), next, border.end());
  }
  return all;
}

spline::Cell projection_element(const Mesh& mesh, const WellBehaved& generator) {
  IndexBox box = IndexBox::at(generator.element);
  for (int a = 0; a < mesh.dimensions(); ++a) {
    if (generator.direction[a] > 0) box.hi[a] += mesh.axis(a).degree() - 1;
    if (generator.direction[a] < 0) box.lo[a] -= mesh.axis(a).degree() - 1;
  }
  return {generator.level, intersection(box, mesh.extent(generator.level))};
}

}  // namespace thb::project
