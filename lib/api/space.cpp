#include <thb/space.hpp>

#include "api/spline_impl.hpp"
#include "fit/function_fit.hpp"
#include "fit/refine.hpp"
#include "project/projector.hpp"

namespace thb {

struct Space::Impl {
  explicit Impl(spline::Basis functions) : basis(std::move(functions)) {}

  spline::Basis basis;
};

namespace {

spline::LevelSets sets_of(const std::vector<ElementBox>& boxes, const spline::Mesh& mesh) {
  std::vector<std::vector<spline::Box>> levels;
  for (const ElementBox& given : boxes) {
    if (given.level < 0 || given.level + 1 >= mesh.max_levels()) {
      throw Error(Status::invalid_argument, "levels 0 to " + std::to_string(mesh.max_levels() - 2) +
                                                " can be refined, not level " +
                                                std::to_string(given.level));
    }
    spline::Box box;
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
    levels.resize(std::max<std::size_t>(levels.size(), given.level + 1));
    levels[given.level].push_back(box);
  }
  spline::LevelSets sets;
  for (const std::vector<spline::Box>& level : levels) sets.emplace_back(level);
  return sets;
}

spline::Mesh mesh_of(const std::vector<Space::Axis>& given,
                     const std::vector<ElementBox>& refined) {
  std::vector<spline::Axis> axes;
  axes.reserve(given.size());
  for (const Space::Axis& axis : given) axes.emplace_back(axis.degree, axis.breakpoints);
  return spline::Mesh(axes, sets_of(refined, spline::Mesh(axes)));
}

ElementBox public_box(int level, const spline::Box& box) {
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
  require_inside(mesh, point, 0);
}

void require_in_range(std::span<const double> coefficients) {
  for (const double coefficient : coefficients) {
    if (!(std::abs(coefficient) <= fitting::kMaxCoefficient)) {
      throw Error(Status::invalid_argument, "a coefficient is not finite, or is above 2^1023");
    }
  }
}

}  // namespace

Space::Space(const std::vector<Axis>& axes, const std::vector<ElementBox>& refined)
    : Space(std::make_shared<const Impl>(spline::Basis(mesh_of(axes, refined)))) {}

Space::Space(const Spline& spline)
    : Space(std::make_shared<const Impl>(spline.impl().fitted.function.basis)) {}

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
  require_point(impl_->basis.mesh(), point);
  const spline::Location where = locate(impl_->basis.mesh(), point);
  return public_box(where.level, spline::Box::at(where.element));
}

Space Space::refine(const std::vector<ElementBox>& marked) const {
  const spline::Mesh& mesh = impl_->basis.mesh();
  return Space(std::make_shared<const Impl>(
      spline::Basis(fitting::refine_pboxes(mesh, sets_of(marked, mesh)))));
}

Space::BasisValues Space::basis_at(std::span<const double> point, Basis basis) const {
  require_point(impl_->basis.mesh(), point);
  spline::BasisValues at = basis_values(
      impl_->basis, point,
      basis == Basis::truncated ? spline::BasisKind::truncated : spline::BasisKind::hierarchical);
  return {std::move(at.dofs), std::move(at.values)};
}

Spline Space::with_coefficients(std::span<const double> coefficients) const {
  if (coefficients.empty() || coefficients.size() % dofs() != 0) {
    throw Error(Status::invalid_argument, "each channel needs " + std::to_string(dofs()) +
                                              " coefficients, but there are " +
                                              std::to_string(coefficients.size()));
  }
  require_in_range(coefficients);
  return make_spline({make_function(impl_->basis, coefficients)});
}

Spline Space::project(const Function& function, const ProjectOptions& options) const {
  const spline::Mesh& mesh = impl_->basis.mesh();
  const fitting::FunctionObjective objective(function, mesh.axes(), 0, options.gauss_points);
  const std::vector<double> coefficients =
      project::Projector(objective.source(), options.threads)
          .project(impl_->basis, project::pbox_elements(mesh, options.split));
  require_in_range(coefficients);
  fitting::Measured measured =
      measure(objective, make_function(impl_->basis, coefficients), options.threads);
  return make_spline({std::move(measured.function), {}, measured.max_error, measured.max_error});
}

std::vector<double> coefficients(const Spline& spline) {
  return coefficients_of(spline.impl().fitted.function);
}

}  // namespace thb
