#include "fit/scattered/seam.hpp"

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

// The first level that has knots at the quarters of each periodic axis, and p elements between
// them.
int first_level_to_cut(const Mesh& mesh, const Periods& periods) {
  int level = 0;
  for (int a = 0; a < mesh.dimensions(); ++a) {
    const Axis& axis = mesh.axis(a);
    while (periods[a] && (axis.elements(level) % 4 != 0 ||
                          axis.elements(level) < 2 * std::int64_t{axis.degree()}))
      ++level;
  }
  return level;
}

// B-spline j of the middle half of an axis, from those of the whole, by knot insertion.
spline::Subdivision middle_rule(const Axis& axis, int level, std::int64_t j) {
  const int p = axis.degree();
  const std::int64_t quarter = axis.elements(level) / 4;
  const auto knot = [&](int d) { return std::clamp<std::int64_t>(j - p + d, 0, 2 * quarter); };
  const spline::LocalKnots knots = axis.local_knots(level, quarter + knot(0));
  const auto argument = [&](int d) { return static_cast<double>(knot(d) - knot(0)); };
  return spline::trimmed(p, quarter + knot(0), spline::blossom(p, knots.data(), p, argument));
}

spline::Function middle_of(const spline::Function& function, const Periods& periods) {
  const Mesh& given = function.basis.mesh();
  const int root = first_level_to_cut(given, periods);
  spline::LevelSets refined = given.refined();
  refined.resize(std::max(given.levels(), root + 1));
  for (int level = 0; level < root; ++level) refined[level] = IndexSet(given.extent(level));
  const spline::Function whole = refined_to(function, refined);

  std::vector<Axis> axes;
  for (int a = 0; a < given.dimensions(); ++a) {
    const Axis& axis = given.axis(a);
    const Interval side = periods[a].value_or(Interval{axis.lo(), axis.hi()});
    axes.emplace_back(axis.degree(), side.lo, side.hi, axis.elements(root) / (periods[a] ? 2 : 1));
  }
  spline::LevelSets inside;
  for (int level = root; level < std::ssize(refined); ++level) {
    inside.push_back(transformed(refined[level], [&](IndexBox run) {
      for (int a = 0; a < 3; ++a) {
        if (!periods[a]) continue;
        const std::int64_t quarter = given.axis(a).elements(level) / 4;
        run.lo[a] = std::clamp<std::int64_t>(run.lo[a] - quarter, 0, 2 * quarter);
        run.hi[a] = std::clamp<std::int64_t>(run.hi[a] - quarter, 0, 2 * quarter);
      }
      return run;
    }));
  }
  Basis basis(Mesh(axes, std::move(inside)));
  std::vector<double> coefficients(function.channels * basis.dofs());
  for (std::size_t c = 0; c < function.channels; ++c) {
    for (int level = 0; level < basis.mesh().levels(); ++level) {
      const auto rule = [&](int a, std::int64_t j) {
        return periods[a] ? middle_rule(given.axis(a), root + level, j)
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

spline::Function closed_middle(const spline::Function& function, const Periods& periods) {
  const spline::Function open = middle_of(function, periods);
  spline::LevelSets refined = open.basis.mesh().refined();
  for (int a = 0; a < 3; ++a) {
    if (periods[a]) refined = alike_at_seam(open.basis.mesh(), a, std::move(refined));
  }
  Basis basis(Mesh(open.basis.mesh().axes(), std::move(refined)));
  std::vector<double> coefficients = prolong(open, basis);
  for (std::size_t c = 0; c < function.channels; ++c) {
    for (int a = 0; a < 3; ++a) {
      if (periods[a])
        close_seam(basis, a, std::span(coefficients).subspan(c * basis.dofs(), basis.dofs()));
    }
  }
  return make_function(std::move(basis), coefficients);
}

}  // namespace thb::fitting
