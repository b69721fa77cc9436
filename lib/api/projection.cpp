// The members of Space that refine, check and project, which libthb_decode leaves out.
#include "api/space_impl.hpp"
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

namespace thb {
namespace {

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
  const spline::IndexBox elements = box_in_mesh(box, mesh);
  if (mesh.functions_on(elements).count() > 2048) {
    throw Error(Status::limit_exceeded, "the box carries more than the limit of 2048 B-splines");
  }
  require_active({box.level, elements}, mesh);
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

}  // namespace thb
