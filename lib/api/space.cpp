// The members of Space that describe its mesh and its basis.
#include <map>

#include "api/space_impl.hpp"
#include "api/spline_impl.hpp"
#include "base/arithmetic.hpp"
#include "spline/clipped.hpp"

namespace thb {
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

spline::Basis basis_of(const std::vector<Space::Axis>& given,
                       const std::vector<ElementBox>& refined, std::size_t max_bytes) {
  const StandardArithmetic arithmetic;
  std::vector<spline::Axis> axes;
  axes.reserve(given.size());
  for (const Space::Axis& axis : given) axes.emplace_back(axis.degree, axis.breakpoints);
  return spline::Basis(spline::Mesh(axes, sets_of(refined, spline::Mesh(axes))), max_bytes);
}

void require_point(const spline::Mesh& mesh, std::span<const double> point) {
  if (std::ssize(point) != mesh.dimensions()) {
    throw Error(Status::invalid_argument,
                "the point needs " + std::to_string(mesh.dimensions()) + " coordinates");
  }
  require_inside(domain_of(mesh), point, 0);
}

void require_level(const spline::Mesh& mesh, int level) {
  if (level < 0 || level >= mesh.levels()) {
    throw Error(Status::invalid_argument, "the mesh has no level " + std::to_string(level));
  }
}

}  // namespace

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

spline::IndexBox box_in_mesh(const ElementBox& box, const spline::Mesh& mesh) {
  require_level(mesh, box.level);
  const spline::IndexBox elements = private_box(box, mesh);
  if (elements.empty()) throw Error(Status::invalid_argument, "the box is empty");
  return elements;
}

void require_active(const spline::Cell& cell, const spline::Mesh& mesh) {
  const spline::IndexSet& active = mesh.active_elements(cell.level);
  for_each(cell.box, [&](const spline::Index& element) {
    if (active.contains(element)) return;
    throw Error(Status::invalid_argument,
                describe_element(mesh, cell.level, element) + " is not active");
  });
}

ElementBox public_box(int level, const spline::IndexBox& box) {
  ElementBox result{level};
  std::copy(box.lo.begin(), box.lo.end(), result.begin.begin());
  std::copy(box.hi.begin(), box.hi.end(), result.end.begin());
  return result;
}

void require_in_range(std::span<const double> coefficients) {
  for (const double coefficient : coefficients) {
    if (!(std::abs(coefficient) <= spline::kMaxCoefficient)) {
      throw Error(Status::invalid_argument, "a coefficient is not finite, or is above 2^1023");
    }
  }
}

std::vector<spline::IndexBox> boxes_of(const spline::IndexSet& set) {
  std::vector<spline::IndexBox> boxes;
  std::map<std::int64_t, std::size_t> latest;  // The last box that starts at each x.
  for (std::size_t i = 0; i < set.runs(); ++i) {
    const spline::IndexBox run = set.run(i);
    const auto above = latest.find(run.lo[0]);
    if (above != latest.end() &&
        boxes[above->second].hi == spline::Index{run.hi[0], run.lo[1], run.hi[2]}) {
      boxes[above->second].hi = run.hi;
    } else {
      latest[run.lo[0]] = boxes.size();
      boxes.push_back(run);
    }
  }
  return boxes;
}

std::vector<double> knot_vector(const spline::Axis& axis, int level) {
  if (axis.functions(level) > kMaxTensorSize) {
    throw Error(Status::limit_exceeded,
                "level " + std::to_string(level) + " has more than the limit of 2^28 knots");
  }
  const std::int64_t elements = axis.elements(level);
  std::vector<double> knots;
  for (std::int64_t i = -axis.degree(); i <= elements + axis.degree(); ++i) {
    knots.push_back(axis.breakpoint(level, std::clamp<std::int64_t>(i, 0, elements)));
  }
  return knots;
}

ElementBox Elements::operator[](std::size_t element) const {
  ElementBox box{levels[element], {}, {1, 1, 1}};
  for (int a = 0; a < dimensions; ++a) {
    box.begin[a] = indices[element * dimensions + a];
    box.end[a] = box.begin[a] + 1;
  }
  return box;
}

Space::Space(const std::vector<Axis>& axes, const std::vector<ElementBox>& refined,
             std::size_t max_bytes)
    : Space(std::make_shared<const Impl>(basis_of(axes, refined, max_bytes))) {}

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

std::vector<double> Space::knots(int axis, int level) const {
  const StandardArithmetic arithmetic;
  const spline::Mesh& mesh = impl_->basis.mesh();
  if (axis < 0 || axis >= mesh.dimensions()) {
    throw Error(Status::invalid_argument, "the mesh has no axis " + std::to_string(axis));
  }
  require_level(mesh, level);
  return knot_vector(mesh.axis(axis), level);
}

std::vector<ElementBox> Space::active_elements() const {
  std::vector<ElementBox> boxes;
  for (const spline::Cell& cell : tiles(impl_->basis.mesh())) {
    boxes.push_back(public_box(cell.level, cell.box));
  }
  return boxes;
}

Elements Space::elements() const {
  const StandardArithmetic arithmetic;
  const spline::Mesh& mesh = impl_->basis.mesh();
  Elements elements{mesh.dimensions()};
  for (int level = 0; level < mesh.levels(); ++level) {
    for_each(mesh.active_elements(level), [&](const spline::Index& element) {
      elements.levels.push_back(level);
      for (int a = 0; a < mesh.dimensions(); ++a) {
        elements.indices.push_back(element[a]);
        elements.bounds.push_back(mesh.axis(a).breakpoint(level, element[a]));
        elements.bounds.push_back(mesh.axis(a).breakpoint(level, element[a] + 1));
      }
    });
  }
  return elements;
}

std::vector<ElementBox> Space::refined_elements() const {
  std::vector<ElementBox> boxes;
  for (int level = 0; level < levels(); ++level) {
    for (const spline::IndexBox& box : boxes_of(impl_->basis.mesh().refined()[level])) {
      boxes.push_back(public_box(level, box));
    }
  }
  return boxes;
}

ElementBox Space::element_at(std::span<const double> point) const {
  const StandardArithmetic arithmetic;
  require_point(impl_->basis.mesh(), point);
  const spline::Location where = locate(impl_->basis.mesh(), point);
  return public_box(where.level, spline::IndexBox::at(where.element));
}

Space::BasisValues Space::basis_at(std::span<const double> point, Basis basis,
                                   int derivatives) const {
  const StandardArithmetic arithmetic;
  const spline::Mesh& mesh = impl_->basis.mesh();
  require_point(mesh, point);
  if (derivatives < 0 || derivatives > 2) {
    throw Error(Status::invalid_argument,
                "derivatives go up to the order 0, 1 or 2, not " + std::to_string(derivatives));
  }
  spline::BasisValues at = basis_values(impl_->basis, point, kind_of(basis), derivatives);
  return {std::move(at.dofs), std::move(at.values), std::move(at.gradients),
          std::move(at.hessians)};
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

}  // namespace thb
