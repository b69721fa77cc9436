#include "fit/scattered/seam.hpp"

#include "fit/refine.hpp"
#include "fit/scattered/prolong.hpp"
#include "spline/combine.hpp"

namespace thb::fitting {
namespace {

using spline::Axis;
using spline::Basis;
using spline::Index;
using spline::IndexBox;
using spline::IndexSet;
using spline::Mesh;

spline::Function refined_to(const spline::Function& function, spline::LevelSets refined) {
  Basis basis(Mesh(function.basis.mesh().axes(), std::move(refined)));
  const std::vector<double> coefficients = prolong(function, basis);
  return make_function(std::move(basis), coefficients);
}

// The elements of the middle one of an axis's periods.
struct MiddlePeriod {
  MiddlePeriod(const Axis& axis, int level, int turns)
      : count(axis.elements(level) / turns), first(count * (turns - 1) / 2) {}
  std::int64_t count, first;
};

// The first level that has knots at the ends of each middle period, and p elements between them.
int first_level_to_cut(const Mesh& mesh, const Periods& periods, std::int64_t turns) {
  int level = 0;
  for (int a = 0; a < mesh.dimensions(); ++a) {
    const Axis& axis = mesh.axis(a);
    while (periods[a] && (axis.elements(level) % (2 * turns) != 0 ||
                          axis.elements(level) < turns * axis.degree()))
      ++level;
  }
  return level;
}

// B-spline j of the middle of an axis, from those of the whole, by knot insertion.
spline::Subdivision middle_rule(const Axis& axis, int level, int turns, std::int64_t j) {
  const int p = axis.degree();
  const MiddlePeriod middle(axis, level, turns);
  const auto knot = [&](int d) { return std::clamp<std::int64_t>(j - p + d, 0, middle.count); };
  const spline::LocalKnots knots = axis.local_knots(level, middle.first + knot(0));
  const auto argument = [&](int d) { return static_cast<double>(knot(d) - knot(0)); };
  return spline::trimmed(p, middle.first + knot(0), spline::blossom(p, knots.data(), p, argument));
}

// Refines all p elements on both sides of the seam where any is. The B-splines that decide a line's
// derivatives there are then all active on one level.
spline::LevelSets alike_at_seam(const Mesh& mesh, int axis, spline::LevelSets refined) {
  const int p = mesh.axis(axis).degree();
  for (int level = 0; level < std::ssize(refined); ++level) {
    std::array<IndexBox, 2> strips = {mesh.extent(level), mesh.extent(level)};
    strips[0].hi[axis] = p;
    strips[1].lo[axis] = strips[1].hi[axis] - p;
    const IndexSet near = refined[level] & IndexSet(strips);
    for (const IndexBox& strip : strips) {
      refined[level] = refined[level] | transformed(near, [&](IndexBox run) {
                         run.lo[axis] = strip.lo[axis];
                         run.hi[axis] = strip.hi[axis];
                         return run;
                       });
    }
  }
  return refined;
}

// Derivative k at an end depends on the k + 1 coefficients nearest to it, and the ends mirror each
// other. So each derivative in turn settles one more coefficient at each.
void close_seam(const Basis& basis, int a, std::span<double> coefficients) {
  const Axis& axis = basis.mesh().axis(a);
  for (int level = 0; level < basis.mesh().levels(); ++level) {
    const IndexSet& active = basis.active_functions(level);
    const auto at = [&](Index j, std::int64_t along) -> double& {
      j[a] = along;
      return coefficients[basis.first_dof(level) + active.rank(j)];
    };
    const std::int64_t last = axis.functions(level) - 1;
    for (int k = 0; k < axis.degree(); ++k) {
      const spline::Values weights =
          spline::bspline_derivatives(axis.degree(), axis.local_knots(level, 0), 0, k);
      const double sign = k % 2 == 0 ? 1 : -1;
      for_each(active, [&](const Index& j) {
        if (j[a] != 0) return;
        double jump = 0;
        for (int i = 0; i <= k; ++i) jump += weights[i] * (at(j, i) - sign * at(j, last - i));
        at(j, k) -= jump / (2 * weights[k]);
        at(j, last - k) += sign * jump / (2 * weights[k]);
      });
    }
  }
}

}  // namespace

spline::Function middle_of(const spline::Function& function, const Periods& periods, int turns) {
  const Mesh& given = function.basis.mesh();
  const int root = first_level_to_cut(given, periods, turns);
  spline::LevelSets refined = given.refined();
  refined.resize(std::max(given.levels(), root + 1));
  for (int level = 0; level < root; ++level) refined[level] = IndexSet(given.extent(level));
  const spline::Function whole = refined_to(function, refined);

  std::vector<Axis> axes;
  for (int a = 0; a < given.dimensions(); ++a) {
    const Axis& axis = given.axis(a);
    const Interval side = periods[a].value_or(Interval{axis.lo(), axis.hi()});
    axes.emplace_back(axis.degree(), side.lo, side.hi,
                      axis.elements(root) / (periods[a] ? turns : 1));
  }
  spline::LevelSets inside;
  for (int level = root; level < std::ssize(refined); ++level) {
    inside.push_back(transformed(refined[level], [&](IndexBox run) {
      for (int a = 0; a < 3; ++a) {
        if (!periods[a]) continue;
        const MiddlePeriod middle(given.axis(a), level, turns);
        run.lo[a] = std::clamp<std::int64_t>(run.lo[a] - middle.first, 0, middle.count);
        run.hi[a] = std::clamp<std::int64_t>(run.hi[a] - middle.first, 0, middle.count);
      }
      return run;
    }));
  }
  Basis basis(Mesh(axes, std::move(inside)));
  std::vector<double> coefficients(function.channels * basis.dofs());
  for (std::size_t c = 0; c < function.channels; ++c) {
    for (int level = 0; level < basis.mesh().levels(); ++level) {
      const auto rule = [&](int a, std::int64_t j) {
        return periods[a] ? middle_rule(given.axis(a), root + level, turns, j)
                          : spline::Subdivision{j, 1, {1}};
      };
      combine(whole.basis.functions(root + level),
              &whole.channel(c)[whole.basis.first_slot(root + level)], rule,
              basis.active_functions(level),
              coefficients.data() + c * basis.dofs() + basis.first_dof(level));
    }
  }
  return make_function(std::move(basis), coefficients);
}

spline::Function refined_around(const spline::Function& function, std::span<const double> points) {
  const Mesh& mesh = function.basis.mesh();
  std::vector<std::vector<IndexBox>> boxes(mesh.levels());
  for (std::size_t i = 0; i < points.size(); i += mesh.dimensions()) {
    const spline::Location where = locate(mesh, points.subspan(i, mesh.dimensions()));
    if (where.level + 1 < mesh.max_levels())
      boxes[where.level].push_back(IndexBox::at(where.element));
  }
  spline::LevelSets marked;
  for (const std::vector<IndexBox>& own : boxes) marked.emplace_back(own);
  return refined_to(function, refine_supports(mesh, marked).refined());
}

spline::Function closed(const spline::Function& open, const Periods& periods) {
  spline::LevelSets refined = open.basis.mesh().refined();
  for (int a = 0; a < 3; ++a) {
    if (periods[a]) refined = alike_at_seam(open.basis.mesh(), a, std::move(refined));
  }
  Basis basis(Mesh(open.basis.mesh().axes(), std::move(refined)));
  std::vector<double> coefficients = prolong(open, basis);
  for (std::size_t c = 0; c < open.channels; ++c) {
    for (int a = 0; a < 3; ++a) {
      if (periods[a])
        close_seam(basis, a, std::span(coefficients).subspan(c * basis.dofs(), basis.dofs()));
    }
  }
  return make_function(std::move(basis), coefficients);
}

}  // namespace thb::fitting
