// The paper's assumptions on the mesh, and the projection elements of a mesh that meets them.
#pragma once

#include <thb/space.hpp>

#include "project/projector.hpp"

namespace thb::project {

struct Violation {
  int level = 0;
  spline::Index element = {};
  std::string message = {};  ///< Names the assumption and the element.
};

/// The first place where the mesh breaks the assumption, coarsest level first.
std::optional<Violation> check(const spline::Mesh& mesh, Assumption assumption);

/// Throws Status::invalid_argument with the violation's message unless the mesh meets Assumptions
/// 3.1 to 3.4, under which well-behaved elements generate a tiling.
void require_projectable(const spline::Mesh& mesh);

/// The paper's projection elements, for the projector. Throws as require_projectable does.
std::vector<ProjectionElement> paper_elements(const spline::Mesh& mesh);

// What follows takes Ω_(l+1) as `refined` elements of `level`, and only the axes from `mesh`.

/// The union of the B-spline supports that lie within `refined`.
spline::IndexSet whole_supports(const spline::Mesh& mesh, int level,
                                const spline::IndexSet& refined);

/// The B-splines whose overlap, the part of their support outside `refined`, is in several pieces
/// or not simply connected. They are in order.
std::vector<spline::Index> broken_overlaps(const spline::Mesh& mesh, int level,
                                           const spline::IndexSet& refined);

/// The blocks in which elements must be refined: aligned pairs along a cubic axis.
spline::Index refinement_block(const spline::Mesh& mesh);

}  // namespace thb::project
