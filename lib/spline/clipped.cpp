#include "spline/clipped.hpp"

#include <cassert>
#include <cmath>

#include "spline/combine.hpp"

namespace thb::spline {
namespace {

// The Oslo algorithm. coarse(i) and fine(i) are entries of two open knot vectors, and `element` is
// the coarse one in which the fine B-spline `function` begins. Equal knots must have equal bits.
template <class Coarse, class Fine>
Subdivision insertion(int degree, const Coarse& coarse, std::int64_t element, const Fine& fine,
                      std::int64_t function) {
  LocalKnots knots = {};
  for (int i = 0; i < 2 * degree; ++i) knots[i] = coarse(element + 1 + i);
  return trimmed(degree, element,
                 blossom(degree, knots.data(), degree, [&](int d) { return fine(function + d); }));
}

// The ordinary axis that stands for levels `root` to `finest` of a clipped one. Its arithmetic is
// exact, since every breakpoint is a multiple of a power of two.
class Pieces {
 public:
  Pieces() = default;
  Pieces(const Axis& axis, int root, int finest) : axis_(&axis), root_(root) {
    const std::int64_t count = axis.elements(finest);
    const std::int64_t longest = std::int64_t{1} << (finest - root);
    const double full = std::ldexp(1, axis.max_levels() - 1 - finest);
    for (std::int64_t e = 0; e < count;) {
      breakpoints_.push_back(axis.breakpoint(finest, e));
      // A piece is one element, or an aligned power of two of elements that are not clipped.
      std::int64_t length = longest;
      const auto is_whole = [&] {
        return axis.breakpoint(finest, e + length) - breakpoints_.back() ==
               full * static_cast<double>(length);
      };
      while (length > 1 && (e % length != 0 || !is_whole())) length /= 2;
      e += length;
    }
    breakpoints_.push_back(axis.hi());
  }

  Axis axis() const { return {axis_->degree(), breakpoints_}; }
  std::int64_t count() const { return std::ssize(breakpoints_) - 1; }

  // The index, on `level` of this axis, of a breakpoint of the matching clipped level.
  std::int64_t index_of(int level, std::int64_t index) const {
    const double x = axis_->breakpoint(root_ + level, index);
    const auto piece = std::ranges::upper_bound(breakpoints_, x) - breakpoints_.begin() - 1;
    if (piece == count()) return piece << level;
    const double t = (x - breakpoints_[piece]) / (breakpoints_[piece + 1] - breakpoints_[piece]);
    return (piece << level) + static_cast<std::int64_t>(std::ldexp(t, level));
  }

  // A B-spline's coefficient from those of the matching clipped level.
  Subdivision rule(int level, std::int64_t function) const {
    if (axis_ == nullptr) return {0, 1, {1}};
    const int p = axis_->degree();
    const auto coarse = [&](std::int64_t i) { return axis_->breakpoint(root_ + level, i - p); };
    const auto fine = [&](std::int64_t i) { return breakpoint(level, i - p); };
    return insertion(p, coarse, axis_->locate(fine(function), root_ + level).element, fine,
                     function);
  }

 private:
  double breakpoint(int level, std::int64_t index) const {
    if (index <= 0) return breakpoints_.front();
    const std::int64_t piece = index >> level;
    if (piece >= count()) return breakpoints_.back();
    const double t = std::ldexp(static_cast<double>(index - (piece << level)), -level);
    return breakpoints_[piece] + t * (breakpoints_[piece + 1] - breakpoints_[piece]);
  }

  const Axis* axis_ = nullptr;
  int root_ = 0;
  std::vector<double> breakpoints_;
};

// The ordinary mesh that refines the same regions as a clipped one from level `root` on.
struct Bisection {
  Bisection(const Mesh& clipped, int level) : from(&clipped), root(level) {
    for (int a = 0; a < clipped.dimensions(); ++a) {
      assert(clipped.axis(a).clipped());
      pieces[a] = Pieces(clipped.axis(a), root, clipped.levels() - 1);
    }
  }

  IndexBox image(int level, IndexBox elements) const {
    for (int a = 0; a < from->dimensions(); ++a) {
      elements.lo[a] = pieces[a].index_of(level, elements.lo[a]);
      elements.hi[a] = pieces[a].index_of(level, elements.hi[a]);
    }
    return elements;
  }

  // An estimate: those of level 0, and one for each element that refinement adds.
  double functions() const {
    double count = 1;
    for (int a = 0; a < from->dimensions(); ++a) {
      count *= static_cast<double>(pieces[a].count() + from->axis(a).degree());
    }
    const int added = (1 << from->dimensions()) - 1;
    for (int level = root; level < from->levels(); ++level) {
      const IndexSet& refined = from->refined()[level];
      for (std::size_t i = 0; i < refined.runs(); ++i) {
        count += added * static_cast<double>(image(level - root, refined.run(i)).count());
      }
    }
    return count;
  }

  Mesh mesh() const {
    std::vector<Axis> axes(from->dimensions());
    for (std::size_t a = 0; a < axes.size(); ++a) axes[a] = pieces[a].axis();
    LevelSets refined;
    for (int level = root; level < from->levels(); ++level) {
      refined.push_back(transformed(from->refined()[level],
                                    [&](const IndexBox& run) { return image(level - root, run); }));
    }
    return Mesh(axes, std::move(refined));
  }

  const Mesh* from;
  int root;
  std::array<Pieces, 3> pieces = {};
};

Bisection smallest_bisection(const Mesh& mesh) {
  Bisection best(mesh, 0);
  double fewest = best.functions();
  for (int root = 1; root < mesh.levels(); ++root) {
    double whole_level = 1;
    for (const Axis& axis : mesh.axes()) whole_level *= static_cast<double>(axis.functions(root));
    if (whole_level >= fewest) break;
    Bisection candidate(mesh, root);
    if (const double count = candidate.functions(); count < fewest) {
      fewest = count;
      best = std::move(candidate);
    }
  }
  return best;
}

IndexSet all_functions(const Mesh& mesh, int level) {
  return IndexSet(mesh.functions_on(mesh.extent(level)));
}

}  // namespace

std::vector<double> whole_level(const Basis& basis, std::span<const double> levels, int last) {
  const Mesh& mesh = basis.mesh();
  std::vector<double> values(levels.begin(), levels.begin() + basis.functions(0).size());
  for (int level = 1; level <= last; ++level) {
    const IndexSet all = all_functions(mesh, level);
    std::vector<double> finer(all.size());
    subdivide(mesh, level, all_functions(mesh, level - 1), values.data(), all, finer.data());
    std::size_t slot = basis.first_slot(level);
    std::size_t hint = 0;
    for_each(basis.functions(level),
             [&](const Index& j) { finer[all.rank(j, hint)] = levels[slot++]; });
    values = std::move(finer);
  }
  return values;
}

LineMatrix line_to_clipped(const LineSpace& space, int octave) {
  const int p = space.degree;
  const Axis axis = Axis::clipped(p, static_cast<std::int64_t>(space.samples), octave);
  const auto coarse = [&](std::int64_t i) { return space.knot(octave, i); };
  const auto fine = [&](std::int64_t i) { return axis.breakpoint(0, i - p); };
  const auto row = [&](const LineMatrix&, std::size_t i) {
    const auto function = static_cast<std::int64_t>(i);
    const auto element = static_cast<std::int64_t>(space.element_at(octave, fine(function)));
    const Subdivision rule = insertion(p, coarse, element, fine, function);
    return Row{static_cast<std::size_t>(rule.first),
               {rule.weights.begin(), rule.weights.begin() + rule.count}};
  };
  return {static_cast<std::size_t>(axis.functions(0)), space.size(octave), {}, row};
}

Basis bisected(const Basis& basis) {
  return basis.mesh().clipped() ? Basis(smallest_bisection(basis.mesh()).mesh()) : basis;
}

// An active B-spline's support meets an active element, and lies within those of the clipped
// B-splines that it draws on. So they have slots, which hold their level coefficients.
Function bisected(const Function& function) {
  const Basis& from = function.basis;
  if (!from.mesh().clipped()) return function;
  const Bisection plan = smallest_bisection(from.mesh());
  Basis to(plan.mesh());
  const IndexSet root_functions = all_functions(from.mesh(), plan.root);
  std::vector<double> coefficients(function.channels * to.dofs());
  for (std::size_t c = 0; c < function.channels; ++c) {
    const std::vector<double> root = whole_level(from, function.channel(c), plan.root);
    for (int level = 0; level < to.mesh().levels(); ++level) {
      const int old = plan.root + level;
      combine(
          level == 0 ? root_functions : from.functions(old),
          level == 0 ? root.data() : &function.channel(c)[from.first_slot(old)],
          [&](int a, std::int64_t j) { return plan.pieces[a].rule(level, j); },
          to.active_functions(level), coefficients.data() + c * to.dofs() + to.first_dof(level));
    }
  }
  return make_function(std::move(to), coefficients);
}

}  // namespace thb::spline
