#include "fit/conform.hpp"

#include <cmath>

#include "project/paper/assumptions.hpp"

namespace thb::fitting {
namespace {

using spline::Index;
using spline::IndexBox;
using spline::IndexSet;
using spline::LevelSets;
using spline::Mesh;

// Only these are ever refined, which keeps Assumptions 5.1 and 5.3: a support that is widened to
// whole pairs is still a union of supports.
IndexBox widened_support(const Mesh& mesh, int level, const Index& function) {
  const Index block = project::refinement_block(mesh);
  IndexBox box = mesh.support(level, function);
  for (int a = 0; a < mesh.dimensions(); ++a) {
    box.lo[a] -= box.lo[a] % block[a];
    box.hi[a] += box.hi[a] % block[a];
  }
  return intersection(box, mesh.extent(level));
}

// Adds supports to `refined` until it holds `wanted`. For each element that is still left it takes
// the support that refines the fewest unwanted elements for each wanted one.
void support_cover(const Mesh& mesh, int level, const IndexSet& wanted, IndexSet& refined) {
  const IndexSet missing = wanted - refined;
  const Index p = mesh.degrees();
  const Index reach = {p[0] + 1, p[1] + 1, 0};
  const IndexSet open = dilated(missing, reach, reach, mesh.extent(level)) - refined;
  enum class State : std::uint8_t { unwanted, wanted, taken };
  std::vector<State> states(open.size());
  std::size_t hint = 0;
  for_each(missing,
           [&](const Index& element) { states[open.rank(element, hint)] = State::wanted; });
  const auto for_each_state = [&](const IndexBox& box, const auto& visit) {
    for_each(box, [&](const Index& element) {
      const std::size_t rank = open.rank(element, hint);
      if (rank != IndexSet::kAbsent) visit(states[rank]);
    });
  };

  std::vector<IndexBox> taken;
  for_each(missing, [&](const Index& element) {
    if (states[open.rank(element, hint)] == State::taken) return;
    IndexBox best;
    double least_waste = HUGE_VAL;
    for_each(mesh.functions_on(IndexBox::at(element)), [&](const Index& function) {
      const IndexBox support = widened_support(mesh, level, function);
      double gained = 0;
      double wasted = 0;
      for_each_state(support, [&](State state) {
        gained += state == State::wanted ? 1 : 0;
        wasted += state == State::unwanted ? 1 : 0;
      });
      if (wasted / gained < least_waste) {
        least_waste = wasted / gained;
        best = support;
      }
    });
    for_each_state(best, [](State& state) { state = State::taken; });
    taken.push_back(best);
  });
  refined = refined | IndexSet(taken);
}

// Bracco, Giannelli and Vázquez's rule for two levels on an element: the support extension of each
// refined element lies in Ω_l.
void grade_mesh(const Mesh& mesh, LevelSets& refined) {
  for (int level = static_cast<int>(refined.size()) - 1; level > 0; --level) {
    const IndexSet extension =
        dilated(refined[level], mesh.degrees(), mesh.degrees(), mesh.extent(level));
    support_cover(mesh, level - 1, mesh.parents(extension), refined[level - 1]);
  }
}

void connected_support(const Mesh& mesh, LevelSets& refined) {
  for (int level = 0; level < std::ssize(refined); ++level) {
    std::vector<IndexBox> supports;
    for (const Index& function : project::broken_overlaps(mesh, level, refined[level])) {
      supports.push_back(widened_support(mesh, level, function));
    }
    refined[level] = refined[level] | IndexSet(supports);
  }
}

}  // namespace

void require_paper_scheme_applies(std::span<const spline::Axis> axes) {
  const auto covered = [](const spline::Axis& axis) {
    return axis.degree() == 2 || axis.degree() == 3;
  };
  if (axes.size() != 2 || !std::ranges::all_of(axes, covered)) {
    throw Error(Status::invalid_argument,
                "the paper's scheme covers only quadratics and cubics in 2-D; use the pbox scheme");
  }
}

Mesh conform_mesh(const Mesh& mesh, const LevelSets& marked) {
  require_paper_scheme_applies(mesh.axes());
  LevelSets refined = mesh.refined();
  refined.resize(std::max(refined.size(), marked.size()));
  for (int level = 0; level < std::ssize(refined); ++level) {
    // A mesh from elsewhere may hold parts of supports or of pairs; they count as marked.
    const IndexSet wanted =
        level < std::ssize(marked) ? refined[level] | marked[level] : refined[level];
    refined[level] = aligned(project::whole_supports(mesh, level, refined[level]),
                             project::refinement_block(mesh), mesh.extent(level));
    support_cover(mesh, level, wanted, refined[level]);
  }
  for (LevelSets before; before != refined;) {
    before = refined;
    grade_mesh(mesh, refined);
    connected_support(mesh, refined);
  }
  return Mesh(mesh.axes(), std::move(refined));
}

}  // namespace thb::fitting
