#include "fit/scattered/noisy/refinement.hpp"

#include <cmath>

#include "fit/refine.hpp"
#include "fit/scattered/noisy/outliers.hpp"
#include "fit/scattered/noisy/structure.hpp"

namespace thb::fitting::noisy {
namespace {

using spline::Index;
using spline::IndexSet;
using spline::Mesh;

// Shares of Errors::fit: what a level must gain in all, and how far it must move an element.
constexpr double kLeastGain = 0.02;
constexpr double kUsefulChange = 0.03;
// Each level gains a small share of what the one before did.
constexpr double kPromisingChange = 0.3;
// A costly mesh is not solved again for so small a share of its elements, unless they show
// structure.
constexpr std::size_t kCostlyElements = 5000;
constexpr double kFewPromising = 0.02;
constexpr std::size_t kVeryCostlyEntries = 3'000'000;
constexpr double kLastCostlyGain = 1.5;
// A fit is repeated on a pruned mesh only if that has at most this share of the slots.
constexpr double kWorthPruning = 0.7;
// Among few points, a level must take the squared errors to this share, or gain this many standard
// errors.
constexpr double kClearlyBetter = 0.7;
constexpr double kLevelSignificance = 1;
// Of values with a spread of 1, squared. An error below this is not worth a level.
constexpr double kExact = 1e-20;

// Calls visit(box) for the p-boxes that make up `elements`.
template <class Visitor>
void for_each_box(const Mesh& mesh, const IndexSet& elements, int level, const Visitor& visit) {
  const Index size = mesh.pbox_size();
  for_each(elements, [&](const Index& at) {
    if (at[0] % size[0] != 0 || at[1] % size[1] != 0 || at[2] % size[2] != 0) return;
    visit(intersection({at, {at[0] + size[0], at[1] + size[1], at[2] + size[2]}},
                       mesh.extent(level)));
  });
}

template <class Visitor>
void for_each_element(const Hierarchy& hierarchy, const spline::Cell& cell, const Visitor& visit) {
  std::size_t hint = 0;
  for_each(cell.box, [&](const Index& index) {
    const std::size_t rank = hierarchy.mesh().domain(cell.level).rank(index, hint);
    visit(hierarchy.levels()[cell.level].elements[rank]);
  });
}

std::vector<double> residuals_in(const MeshFit& fit, const spline::Cell& cell) {
  std::vector<double> left;
  for_each_element(fit.hierarchy, cell, [&](const Element& element) {
    for (std::size_t i = element.points[0]; i < element.points[1]; ++i)
      left.push_back(fit.weights[i] * fit.residuals.seen[i]);
  });
  return left;
}

// Whether residuals are larger than noise of that scale would leave them. A peak that is too narrow
// for this level and the next shows in no other way.
bool exceeds_noise(std::span<const double> residuals, double scale) {
  constexpr double kUneven = 1.2;  // Noise may be this much stronger in places, in mean square.
  constexpr double kChance = 2.5;  // In standard errors.
  const auto count = static_cast<double>(residuals.size());
  double squares = 0;
  for (const double residual : residuals) squares += residual * residual;
  return squares > scale * scale * (kUneven * count + kChance * (std::sqrt(2 * count) + 2));
}

// What the finest level of a fit has done to the elements that it split.
struct LevelEffects {
  IndexSet useful;          // It changed the fit there.
  IndexSet promising;       // It changed it much, or left structure.
  bool structured = false;  // It left some anywhere,
  bool excessive = false;   // or residuals that are too large for noise.
};

LevelEffects effects_of(const MeshFit& fine, const MeshFit& coarse) {
  const Mesh& mesh = fine.hierarchy.mesh();
  const int level = mesh.levels() - 2;
  const double unsure = fine.errors().fit();
  const double noise = quartile_scale(fine.residuals.unseen);
  LevelEffects effects;
  std::vector<spline::IndexBox> useful, promising;
  std::vector<double> everywhere, elsewhere;
  for_each_box(mesh, mesh.refined()[level], level, [&](const spline::IndexBox& box) {
    const std::vector<double> left = residuals_in(fine, {level, box});
    double changes = 0;
    for_each_element(fine.hierarchy, {level, box}, [&](const Element& element) {
      for (std::size_t i = element.points[0]; i < element.points[1]; ++i) {
        const double change = fine.residuals.seen[i] - coarse.residuals.seen[i];
        changes += change * change;
      }
    });
    const double scale = unsure * static_cast<double>(left.size());
    const bool structured = is_structured(left), excessive = exceeds_noise(left, noise);
    effects.structured = effects.structured || structured;
    effects.excessive = effects.excessive || excessive;
    everywhere.insert(everywhere.end(), left.begin(), left.end());
    if (structured || excessive || changes > kUsefulChange * scale) useful.push_back(box);
    if (structured || excessive || changes > kPromisingChange * scale) {
      promising.push_back(box);
    } else {
      elsewhere.insert(elsewhere.end(), left.begin(), left.end());
    }
  });
  if (is_structured(std::move(elsewhere))) {
    return {mesh.refined()[level], mesh.refined()[level], true};
  }
  return {IndexSet(useful), IndexSet(promising),
          effects.structured || is_structured(std::move(everywhere)), effects.excessive};
}

// The mesh of a fit, with its finest level only around `useful` elements of the one before.
Mesh pruned(const Mesh& mesh, const IndexSet& useful) {
  spline::LevelSets refined = mesh.refined();
  const int level = mesh.levels() - 2;
  refined[level] = useful;
  return Mesh(mesh.axes(), std::move(refined));
}

// The p-boxes among `elements` of the finest level that have `least` points in an element or more.
IndexSet crowded_boxes(const Hierarchy& hierarchy, const IndexSet& elements, double least) {
  const int level = hierarchy.mesh().levels() - 1;
  std::vector<spline::IndexBox> boxes;
  for_each_box(hierarchy.mesh(), elements, level, [&](const spline::IndexBox& box) {
    std::size_t points = 0;
    for_each_element(hierarchy, {level, box}, [&](const Element& one) { points += one.count(); });
    if (double(points) >= std::max(least * double(box.count()), 2.0)) boxes.push_back(box);
  });
  return IndexSet(boxes);
}

std::size_t slots_of(const Mesh& mesh) {
  std::size_t slots = 0;
  for (int l = 0; l < mesh.levels(); ++l) slots += mesh.functions_on(l, mesh.domain(l)).size();
  return slots;
}

// `mesh` with one more level on those `promising` elements that have points enough, if any have.
std::optional<Mesh> next_mesh(const Mesh& mesh, const Hierarchy& hierarchy,
                              const IndexSet& promising, const Limits& limits) {
  constexpr double kStricter = 1.25;
  if (mesh.levels() >= limits.levels) return {};
  spline::LevelSets marked(mesh.levels());
  // Halfway, in logarithms, between the points in the finest elements and in their parents.
  for (double least = limits.points_in_element * std::exp2(mesh.dimensions() / 2.0);;
       least *= kStricter) {
    marked.back() = crowded_boxes(hierarchy, promising, least);
    if (marked.back().empty()) return {};
    Mesh finer = refine_pboxes(mesh, marked);
    if (slots_of(finer) <= limits.slots) return finer;
  }
}

// Refinement may have stopped at a box while finer detail, all over, still passed for noise. This
// takes such boxes to the finest level of `mesh`, or as far as their points allow.
Mesh caught_up(Mesh mesh, const MeshFit& fit, const Limits& limits) {
  const Mesh& old = fit.hierarchy.mesh();
  const double noise = quartile_scale(fit.residuals.unseen);
  const double children = std::exp2(old.dimensions());
  std::vector<std::vector<spline::IndexBox>> boxes(mesh.levels() - 1);
  for (int level = 0; level + 1 < old.levels(); ++level) {
    for_each_box(old, old.active_elements(level), level, [&](spline::IndexBox box) {
      const std::vector<double> left = residuals_in(fit, {level, box});
      if (!is_structured(left) && !exceeds_noise(left, noise)) return;
      for (int l = level; l + 1 < mesh.levels() && double(left.size()) >= limits.points_in_element *
                                                                              std::sqrt(children) *
                                                                              double(box.count());
           ++l) {
        boxes[l].push_back(box);
        for (int a = 0; a < old.dimensions(); ++a) {
          box.lo[a] *= 2;
          box.hi[a] *= 2;
        }
      }
    });
  }
  spline::LevelSets marked;
  for (const auto& of_level : boxes) marked.emplace_back(of_level);
  Mesh finer = refine_pboxes(mesh, marked);
  return slots_of(finer) <= limits.slots ? finer : mesh;
}

// With few points a level may gain nothing although the next gains much, so every level is tried.
MeshFit best_of_all_levels(const Observations& observations, MeshFit best, const Limits& limits) {
  std::optional<MeshFit> rejected;
  while (best.errors().unseen > kExact) {
    const MeshFit& last = rejected ? *rejected : best;
    const Mesh& mesh = last.hierarchy.mesh();
    std::optional<Mesh> next =
        next_mesh(mesh, last.hierarchy, mesh.domain(mesh.levels() - 1), limits);
    if (!next) break;
    MeshFit finer = finer_fit(observations, std::move(*next), last);
    const double before = errors_of(best.residuals, finer.weights).unseen;
    if (finer.errors().unseen < kClearlyBetter * before ||
        gain_of(best.residuals, finer.residuals, finer.weights, 1).significance >
            kLevelSignificance) {
      best = std::move(finer);
      rejected.reset();
    } else {
      rejected = std::move(finer);
    }
  }
  return best;
}

}  // namespace

MeshFit fit_adaptively(const Observations& observations, const Mesh& start,
                       const Smoothing& smoothing, const Limits& limits, int threads,
                       const Stage& stage) {
  MeshFit fit = first_fit(observations, start, smoothing, threads);
  if (observations.size() <= kFewPoints) {
    fit = best_of_all_levels(observations, std::move(fit), limits);
    stage.advance(1);
    return fit;
  }
  Mesh mesh = start;  // That of `fit`, less what was not useful.
  IndexSet promising = start.domain(0);
  const double most_slots = double(observations.size()) / limits.points_in_element;
  double undone = 1;
  while (fit.errors().unseen > kExact) {
    std::optional<Mesh> next = next_mesh(mesh, fit.hierarchy, promising, limits);
    if (!next) break;
    MeshFit finer = finer_fit(observations, caught_up(std::move(*next), fit, limits), fit);
    const double share = std::min(double(finer.hierarchy.basis().slots()) / most_slots, undone) / 2;
    stage.advance(share);
    undone -= share;

    const Errors errors = finer.errors();
    const double gain =
        std::max(errors_of(fit.residuals, finer.weights).unseen - errors.unseen,
                 gain_of(fit.residuals, finer.residuals, finer.weights, threads).mean);
    const LevelEffects effects = effects_of(finer, fit);
    if (effects.useful.empty() ||
        (gain <= kLeastGain * errors.fit() && !effects.structured && !effects.excessive))
      break;
    fit = std::move(finer);
    mesh = pruned(fit.hierarchy.mesh(), effects.useful);
    promising = mesh.children(mesh.levels() - 2, effects.promising);
    // The next level would take as long again, for a twentieth of this one's gain.
    if (fit.hierarchy.basis().slots() * fit.hierarchy.stencil_size() > kVeryCostlyEntries &&
        gain < kLastCostlyGain * errors.fit())
      break;
    const bool few = double(promising.size()) < kFewPromising * double(mesh.element_count());
    if (few && !effects.structured && !fit.misses_peaks && mesh.element_count() > kCostlyElements)
      break;
  }
  if (double(slots_of(mesh)) < kWorthPruning * double(fit.hierarchy.basis().slots())) {
    fit = pruned_fit(observations, std::move(mesh), fit);
  }
  stage.advance(undone);
  return fit;
}

}  // namespace thb::fitting::noisy
