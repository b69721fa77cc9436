#include <thb/space.hpp>

#include "api/spline_impl.hpp"
#include "base/arithmetic.hpp"
#include "fit/conform.hpp"
#include "fit/function_fit.hpp"
#include "fit/refine.hpp"
#include "project/global/global.hpp"
#include "project/paper/assumptions.hpp"
#include "project/paper/paper_elements.hpp"
#include "project/polynomial_source.hpp"
#include "project/wide.hpp"
#include "spline/clipped.hpp"

namespace thb {

struct Space::Impl {
  explicit Impl(spline::Basis functions) : basis(std::move(functions)) {}

  spline::Basis basis;
};

namespace {

// The box's level must be one that the mesh may have.
spline::IndexBox private_box(const ElementBox& given, const spline::Mesh& mesh) {
  spline::IndexBox box;
  double elements = 1;
  for (int a = 0; a < mesh.dimensions(); ++a) {
    const auto count = static_cast<std::uint64_t>(mesh.axis(a).elements(given.level));
    if (given.begin[a] > given.end[a] || given.end[a] > count) {
      throw Error(Status::invalid_argument, "a box of level " + std::to_string(given.level) +
                                                " is not within the " + std::to_string(count) +
                                                " elements along " + "xyz"[a]);
    }
    box.lo[a] = static_cast<std::int64_t>(given.begin[a]);
    box.hi[a] = static_cast<std::int64_t>(given.end[a]);
    elements *= 2 * static_cast<double>(box.size(a));
  }
  if (elements > 0x1p31) {
    throw Error(Status::limit_exceeded, "the mesh has more than the limit of 2^31 B-splines");
  }
  return box;
}

spline::LevelSets sets_of(const std::vector<ElementBox>& boxes, const spline::Mesh& mesh) {
  std::vector<std::vector<spline::IndexBox>> levels;
  for (const ElementBox& given : boxes) {
    if (given.level < 0 || given.level + 1 >= mesh.max_levels()) {
      throw Error(Status::invalid_argument, "levels 0 to " + std::to_string(mesh.max_levels() - 2) +
                                                " can be refined, not level " +
                                                std::to_string(given.level));
    }
    levels.resize(std::max<std::size_t>(levels.size(), given.level + 1));
    levels[given.level].push_back(private_box(given, mesh));
  }
  spline::LevelSets sets;
  for (const std::vector<spline::IndexBox>& level : levels) sets.emplace_back(level);
  return sets;
}

spline::Basis basis_of(const std::vector<Space::Axis>& given,
                       const std::vector<ElementBox>& refined) {
  const StandardArithmetic arithmetic;
  std::vector<spline::Axis> axes;
  axes.reserve(given.size());
  for (const Space::Axis& axis : given) axes.emplace_back(axis.degree, axis.breakpoints);
  return spline::Basis(spline::Mesh(axes, sets_of(refined, spline::Mesh(axes))));
}

ElementBox public_box(int level, const spline::IndexBox& box) {
  ElementBox result{level};
  std::copy(box.lo.begin(), box.lo.end(), result.begin.begin());
  std::copy(box.hi.begin(), box.hi.end(), result.end.begin());
  return result;
}

void require_point(const spline::Mesh& mesh, std::span<const double> point) {
  if (std::ssize(point) != mesh.dimensions()) {
    throw Error(Status::invalid_argument,
                "the point needs " + std::to_string(mesh.dimensions()) + " coordinates");
  }
  require_inside(domain_of(mesh), point, 0);
}

void require_in_range(std::span<const double> coefficients) {
  for (const double coefficient : coefficients) {
    if (!(std::abs(coefficient) <= spline::kMaxCoefficient)) {
      throw Error(Status::invalid_argument, "a coefficient is not finite, or is above 2^1023");
    }
  }
}

spline::BasisKind kind_of(Space::Basis basis) {
  return basis == Space::Basis::truncated ? spline::BasisKind::truncated
                                          : spline::BasisKind::hierarchical;
}

std::vector<double> projected(const project::Source& source, const spline::Basis& basis,
                              const ProjectOptions& options) {
  if (options.projection == Projection::global) {
    std::vector<double> coefficients(basis.dofs());
    if (!project::project_globally(source, basis, coefficients, 0, options.threads)) {
      throw Error(Status::target_not_met, "the global L2 projection did not converge");
    }
    return coefficients;
  }
  if (options.projection == Projection::wide) {
    return project::WideProjector(source, options.threads).project(basis);
  }
  const spline::Mesh& mesh = basis.mesh();
  const bool choice_1 = options.local_space == LocalSpace::polynomials;
  if (choice_1 && options.split) {
    throw Error(Status::invalid_argument, "with polynomials as the local space, nothing is split");
  }
  const project::PolynomialSource polynomials(source, mesh.axes());
  return project::Projector(choice_1 ? polynomials : source, options.threads)
      .project(basis, options.projection == Projection::paper
                          ? project::paper_elements(mesh)
                          : project::pbox_elements(mesh, options.split));
}

}  // namespace

Space::Space(const std::vector<Axis>& axes, const std::vector<ElementBox>& refined)
    : Space(std::make_shared<const Impl>(basis_of(axes, refined))) {}

Space::Space(const Spline& spline)
    : Space(std::make_shared<const Impl>(bisected(spline.impl().fitted().function.basis))) {}

int Space::dimensions() const {
  return impl_->basis.mesh().dimensions();
}

int Space::levels() const {
  return impl_->basis.mesh().levels();
}

std::size_t Space::dofs() const {
  return impl_->basis.dofs();
}

std::vector<Space::Axis> Space::axes() const {
  const StandardArithmetic arithmetic;
  std::vector<Axis> result;
  for (const spline::Axis& axis : impl_->basis.mesh().axes()) {
    result.push_back({axis.degree()});
    for (std::int64_t i = 0; i <= axis.elements(0); ++i) {
      result.back().breakpoints.push_back(axis.breakpoint(0, i));
    }
  }
  return result;
}

std::vector<ElementBox> Space::active_elements() const {
  std::vector<ElementBox> boxes;
  for (const spline::Cell& cell : tiles(impl_->basis.mesh())) {
    boxes.push_back(public_box(cell.level, cell.box));
  }
  return boxes;
}

ElementBox Space::element_at(std::span<const double> point) const {
  const StandardArithmetic arithmetic;
  require_point(impl_->basis.mesh(), point);
  const spline::Location where = locate(impl_->basis.mesh(), point);
  return public_box(where.level, spline::IndexBox::at(where.element));
}

Space Space::refine(const std::vector<ElementBox>& marked, Scheme scheme) const {
  const StandardArithmetic arithmetic;
  const spline::Mesh& mesh = impl_->basis.mesh();
  const auto rule = scheme == Scheme::paper  ? fitting::conform_mesh
                    : scheme == Scheme::wide ? fitting::refine_elements
                                             : fitting::refine_pboxes;
  return Space(std::make_shared<const Impl>(spline::Basis(rule(mesh, sets_of(marked, mesh)))));
}

std::optional<Space::Violation> Space::check(Assumption assumption) const {
  const StandardArithmetic arithmetic;
  const std::optional<project::Violation> found = project::check(impl_->basis.mesh(), assumption);
  if (!found) return {};
  return Violation{public_box(found->level, spline::IndexBox::at(found->element)), found->message};
}

bool Space::overloaded(const ElementBox& box, Basis basis) const {
  const StandardArithmetic arithmetic;
  const spline::Mesh& mesh = impl_->basis.mesh();
  if (box.level < 0 || box.level >= mesh.levels()) {
    throw Error(Status::invalid_argument, "the mesh has no level " + std::to_string(box.level));
  }
  const spline::IndexBox elements = private_box(box, mesh);
  if (elements.empty()) throw Error(Status::invalid_argument, "the box is empty");
  if (mesh.functions_on(elements).count() > 2048) {
    throw Error(Status::limit_exceeded, "the box carries more than the limit of 2048 B-splines");
  }
  const spline::IndexSet stray = spline::IndexSet(elements) - mesh.active_elements(box.level);
  if (!stray.empty()) {
    throw Error(Status::invalid_argument,
                describe_element(mesh, box.level, stray[0]) + " is not active");
  }
  return project::is_overloaded(impl_->basis, {box.level, elements}, kind_of(basis));
}

std::vector<Space::ProjectionElement> Space::projection_elements() const {
  const StandardArithmetic arithmetic;
  const spline::Mesh& mesh = impl_->basis.mesh();
  project::require_projectable(mesh);
  std::vector<ProjectionElement> elements;
  for (const project::WellBehaved& generator : project::well_behaved_elements(mesh)) {
    elements.push_back({public_box(generator.level, projection_element(mesh, generator).box),
                        public_box(generator.level, spline::IndexBox::at(generator.element)),
                        {}});
    std::ranges::copy(generator.direction, elements.back().direction.begin());
  }
  return elements;
}

Space::BasisValues Space::basis_at(std::span<const double> point, Basis basis) const {
  const StandardArithmetic arithmetic;
  require_point(impl_->basis.mesh(), point);
  spline::BasisValues at = basis_values(impl_->basis, point, kind_of(basis));
  return {std::move(at.dofs), std::move(at.values)};
}

Spline Space::with_coefficients(std::span<const double> coefficients) const {
  const StandardArithmetic arithmetic;
  if (coefficients.empty() || coefficients.size() % dofs() != 0) {
    throw Error(Status::invalid_argument, "each channel needs " + std::to_string(dofs()) +
                                              " coefficients, but there are " +
                                              std::to_string(coefficients.size()));
  }
  require_in_range(coefficients);
  return make_spline({make_function(impl_->basis, coefficients)});
}

Spline Space::project(const Function& function, const ProjectOptions& options) const {
  const StandardArithmetic arithmetic;
  const spline::Mesh& mesh = impl_->basis.mesh();
  const fitting::FunctionObjective objective(function, mesh.axes(), 0, options.gauss_points);
  const std::vector<double> coefficients = projected(objective.source(), impl_->basis, options);
  require_in_range(coefficients);
  fitting::Measured measured =
      measure(objective, make_function(impl_->basis, coefficients), options.threads);
  return make_spline({std::move(measured.function), {}, measured.max_error, measured.max_error});
}

std::vector<double> coefficients(const Spline& spline) {
  const StandardArithmetic arithmetic;
  const spline::Function& function = spline.impl().fitted().function;
  return function.basis.mesh().clipped() ? coefficients_of(bisected(function))
                                         : coefficients_of(function);
}

}  // namespace thb
