// THB-spline spaces and the Bézier projector, for people who build their own meshes.
//
// The rules at the top of <thb/thb.hpp> apply. Levels count from 0, and level l + 1 bisects every
// element of level l. Degrees of freedom are numbered by level, then z, then y, then x.
#ifndef THB_SPACE_HPP
#define THB_SPACE_HPP

#include <thb/thb.hpp>

#include <array>

namespace thb {

/// The elements begin <= i < end of one level, x first. Entries of absent dimensions are ignored.
struct ElementBox {
  int level = 0;
  std::array<std::uint64_t, 3> begin = {};
  std::array<std::uint64_t, 3> end = {};
};

struct ProjectOptions {
  /// Where only one level acts on a p-box, project each of its elements alone. That is usually more
  /// accurate for smooth functions, and less for rough ones.
  bool split = false;
  int gauss_points = 0;  ///< An axis and element: above the degree, up to 32. 0 is the degree + 2.
  int threads = 0;       ///< 0 uses every core. Unless it is 1, several threads call the function.
};

/// The THB-splines on a hierarchical mesh of at most 40 levels and 2^31 B-splines. It is immutable:
/// copies share their data, and any number of threads may use one.
class Space {
 public:
  /// An open knot vector with simple interior knots.
  struct Axis {
    int degree = 3;                        ///< 1 to 5.
    std::vector<double> breakpoints = {};  ///< Of level 0: increasing, and at least two.
  };

  enum class Basis {
    truncated,     ///< THB-splines. Coefficients always refer to these.
    hierarchical,  ///< HB-splines: the same B-splines, not truncated.
  };

  struct BasisValues {
    std::vector<std::size_t> dofs;  ///< Ascending.
    std::vector<double> values;
  };

  /// Takes 1 to 3 axes, x first, and refines exactly the elements in `refined`, graded or not.
  /// The boxes may overlap. Those of level l + 1 must lie within those of level l.
  explicit Space(const std::vector<Axis>& axes, const std::vector<ElementBox>& refined = {});

  /// The space that a spline lies in.
  explicit Space(const Spline& spline);

  int dimensions() const;
  int levels() const;
  std::size_t dofs() const;
  std::vector<Axis> axes() const;

  /// Boxes that tile the domain, coarsest first.
  std::vector<ElementBox> active_elements() const;

  /// The active element that holds a point of the domain.
  ElementBox element_at(std::span<const double> point) const;

  /// The smallest graded space in which this one's refined elements and `marked` are all refined.
  /// Graded means that whole p-boxes, aligned blocks of p elements an axis, are refined, and that
  /// the neighbours of a refined one belong to its level or to finer ones.
  Space refine(const std::vector<ElementBox>& marked) const;

  /// The basis functions that do not vanish on the element at a point, and their values there.
  BasisValues basis_at(std::span<const double> point, Basis basis = Basis::truncated) const;

  /// The spline with these coefficients, which are finite and [channels][dofs].
  Spline with_coefficients(std::span<const double> coefficients) const;

  /// The Bézier projection of `function` on p-boxes, with its error measured. It takes any graded
  /// space. On another it may throw Status::invalid_argument, naming the element at fault.
  Spline project(const Function& function, const ProjectOptions& options = {}) const;

 private:
  struct Impl;
  explicit Space(std::shared_ptr<const Impl> impl) : impl_(std::move(impl)) {}

  std::shared_ptr<const Impl> impl_;
};

/// A spline's coefficients in its space, as [channels][dofs].
std::vector<double> coefficients(const Spline& spline);

}  // namespace thb

#endif  // THB_SPACE_HPP
