// THB-spline spaces, Bézier extraction and the Bézier projector, for people who build their own
// meshes or take a spline apart. libthb_decode has all but refine, check, overloaded,
// projection_elements and project.
//
// The rules at the top of <thb/thb.hpp> apply. Levels count from 0, and level l + 1 bisects every
// element of level l. Degrees of freedom are numbered by level, then z, then y, then x.
// "The paper" is Dijkstra and Toshniwal, arXiv 2310.16537; docs/method.md follows it through.
#ifndef THB_SPACE_HPP
#define THB_SPACE_HPP

#include <thb/file.hpp>
#include <thb/thb.hpp>

#include <array>

namespace thb {

/// The elements begin <= i < end of one level, x first. Entries of absent dimensions are ignored.
struct ElementBox {
  int level = 0;
  std::array<std::uint64_t, 3> begin = {};
  std::array<std::uint64_t, 3> end = {};
};

/// The n active elements of a mesh in d dimensions, by level, then z, then y, then x.
struct Elements {
  int dimensions = 0;
  std::vector<std::int32_t> levels = {};    ///< [n]
  std::vector<std::uint64_t> indices = {};  ///< [n][d]: on the element's level, x first.
  std::vector<double> bounds = {};          ///< [n][d][2]: where it begins and where it ends.

  std::size_t size() const { return levels.size(); }
  ElementBox operator[](std::size_t element) const;
};

/// The Bézier extraction operators of some elements. Element e has the rows starts[e] <= r <
/// starts[e + 1], one for each basis function that does not vanish on it. There, function dofs[r]
/// is the sum over b of matrix[r * columns + b] times the element's Bernstein polynomial b.
struct Extraction {
  std::size_t columns = 0;  ///< The product of degree + 1 over the axes. b counts with x fastest.
  std::vector<std::size_t> starts = {0};
  std::vector<std::size_t> dofs = {};  ///< Ascending within an element.
  std::vector<double> matrix = {};
};

/// The paper's assumptions on a mesh. Its projection elements need the first four.
enum class Assumption {
  quasi_uniformity,            ///< 3.1: level-0 widths on an axis differ by 1000 times at most.
  grading,                     ///< 3.2: an element carries only its level and the one before.
  wide_refinements,            ///< 3.3: 2p refined elements lie behind each border.
  unique_projection_elements,  ///< 3.4: they cover each element near a border once.
  unions_of_supports,          ///< 5.1: refined regions are made of B-spline supports.
  connected_overlaps,          ///< 5.2: the unrefined part of a support is simply connected.
  cubic_pairs,                 ///< 5.3: along a cubic axis, aligned pairs are refined together.
};

enum class Projection {
  pbox,    ///< Bézier projection on p-boxes.
  paper,   ///< On the paper's projection elements. With one level, that for plain B-splines.
  global,  ///< The L2 projection, which takes any space.
  wide,    ///< On wide projection elements: any space, stable, but keeps only level 0's splines.
};

/// Where a Bézier projection takes the function first, on each projection element.
enum class LocalSpace {
  splines,      ///< The paper's Choices 2 and 3, which give the same projector.
  polynomials,  ///< Choice 1: keeps polynomials, but not splines. It excludes `split`.
};

struct ProjectOptions {
  /// Where only one level acts on a p-box, project each of its elements alone. That is usually more
  /// accurate for smooth functions, and less for rough ones.
  bool split = false;
  int gauss_points = 0;  ///< An axis and element: above the degree, up to 32. 0 is the degree + 2.
  int threads = 0;       ///< 0 uses every core. Unless it is 1, several threads call the function.
  Projection projection = Projection::pbox;
  LocalSpace local_space = LocalSpace::splines;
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
    std::vector<double> gradients = {};  ///< [dofs][d], if asked for.
    std::vector<double> hessians = {};   ///< [dofs][d][d], if asked for.
  };

  struct Violation {
    ElementBox element;
    std::string message;  ///< One line that names the assumption and the element.
  };

  struct ProjectionElement {
    ElementBox box;
    ElementBox generator;  ///< A well-behaved element.
    /// From the border of its level inwards: -1, 0 or 1 an axis. All 0 for an interior element.
    std::array<int, 3> direction;
  };

  /// Takes 1 to 3 axes, x first, and refines exactly the elements in `refined`, graded or not.
  /// The boxes may overlap. Those of level l + 1 must lie within those of level l.
  /// A basis that would take over `max_bytes` is refused before it is built.
  explicit Space(const std::vector<Axis>& axes, const std::vector<ElementBox>& refined = {},
                 std::size_t max_bytes = SIZE_MAX);

  /// The space that a spline lies in.
  explicit Space(const Spline& spline);

  int dimensions() const;
  int levels() const;
  std::size_t dofs() const;
  std::vector<Axis> axes() const;

  /// The open knot vector of an axis on a level. It may hold up to 2^28 knots.
  std::vector<double> knots(int axis, int level = 0) const;

  /// Boxes that tile the domain, coarsest first.
  std::vector<ElementBox> active_elements() const;

  /// The same elements, one by one.
  Elements elements() const;

  /// Boxes that tile the refined elements, coarsest first. With axes(), they give this space again.
  std::vector<ElementBox> refined_elements() const;

  /// The active element that holds a point of the domain.
  ElementBox element_at(std::span<const double> point) const;

  /// The smallest graded space in which this one's refined elements and `marked` are all refined.
  /// Graded means that whole p-boxes, aligned blocks of p elements an axis, are refined, and that
  /// the neighbours of a refined one belong to its level or to finer ones.
  /// Scheme::paper runs the paper's ConformMesh instead, which meets Assumptions 3.2 to 5.3.
  /// Scheme::wide refines single elements, and keeps those within p of them at their level or
  /// finer.
  Space refine(const std::vector<ElementBox>& marked, Scheme scheme = Scheme::pbox) const;

  /// The first element that breaks an assumption, if there is one.
  std::optional<Violation> check(Assumption assumption) const;

  /// Whether the functions that do not vanish on a box of active elements are linearly dependent
  /// there. The box may carry up to 2048 B-splines.
  bool overloaded(const ElementBox& box, Basis basis = Basis::truncated) const;

  /// The paper's, which tile the domain. If the mesh breaks one of Assumptions 3.1 to 3.4, it
  /// throws Status::invalid_argument with the violation's message.
  std::vector<ProjectionElement> projection_elements() const;

  /// The basis functions that do not vanish on the element at a point, and their values there.
  /// With `derivatives` of 1 it adds their gradients, and with 2 their Hessians too.
  BasisValues basis_at(std::span<const double> point, Basis basis = Basis::truncated,
                       int derivatives = 0) const;

  /// Of all active elements, in the order of elements().
  Extraction extraction(Basis basis = Basis::truncated) const;
  /// Of a box of active elements, with x fastest.
  Extraction extraction(const ElementBox& box, Basis basis = Basis::truncated) const;

  /// The spline with these coefficients, which are finite and [channels][dofs].
  Spline with_coefficients(std::span<const double> coefficients) const;

  /// The projection of `function`, with its error measured. Projection::pbox takes any graded
  /// space; on another it may throw Status::invalid_argument, naming the element at fault.
  /// Projection::paper throws as projection_elements does.
  Spline project(const Function& function, const ProjectOptions& options = {}) const;

 private:
  struct Impl;
  explicit Space(std::shared_ptr<const Impl> impl) : impl_(std::move(impl)) {}

  std::shared_ptr<const Impl> impl_;
};

/// A spline's coefficients in its space, as [channels][dofs].
std::vector<double> coefficients(const Spline& spline);

/// Its polynomial on each of Space(spline).elements(), as Bernstein coefficients
/// [elements][channels][z][y][x], with degree + 1 along each axis that it has.
std::vector<double> bezier_patches(const Spline& spline);

/// Its mesh, as patches that tile the domain, coarsest first. A patch's elements are equally wide.
std::vector<Patch> patches(const Spline& spline);

/// A plain tensor-product B-spline.
struct TensorSpline {
  std::vector<int> degree = {};                 ///< x first.
  std::vector<std::vector<double>> knots = {};  ///< An open knot vector for each axis.
  std::vector<double> coefficients = {};        ///< [channels][z][y][x]
};

/// The same function on all the knots of its finest level, with up to 2^28 coefficients.
TensorSpline tensor_product(const Spline& spline);

}  // namespace thb

#endif  // THB_SPACE_HPP
