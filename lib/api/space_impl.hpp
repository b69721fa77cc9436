// What is behind a thb::Space, and the way between its arguments and a mesh.
#pragma once

#include <thb/space.hpp>

#include "spline/basis.hpp"

namespace thb {

struct Space::Impl {
  explicit Impl(spline::Basis functions) : basis(std::move(functions)) {}

  spline::Basis basis;
};

/// The most knots of an axis, or coefficients of a whole level, that are listed.
inline constexpr std::int64_t kMaxTensorSize = 1 << 28;

/// These four throw Status::invalid_argument for what does not fit the mesh, or a spline.
spline::LevelSets sets_of(const std::vector<ElementBox>& boxes, const spline::Mesh& mesh);
spline::IndexBox box_in_mesh(const ElementBox& box, const spline::Mesh& mesh);
void require_active(const spline::Cell& cell, const spline::Mesh& mesh);
void require_in_range(std::span<const double> coefficients);

ElementBox public_box(int level, const spline::IndexBox& box);

/// Boxes that tile `set`: its runs, joined where they repeat along y.
std::vector<spline::IndexBox> boxes_of(const spline::IndexSet& set);

std::vector<double> knot_vector(const spline::Axis& axis, int level);

inline spline::BasisKind kind_of(Space::Basis basis) {
  return basis == Space::Basis::truncated ? spline::BasisKind::truncated
                                          : spline::BasisKind::hierarchical;
}

}  // namespace thb
