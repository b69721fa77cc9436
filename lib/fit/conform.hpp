// The paper's refinement: ConformMesh, Algorithm 2 of Dijkstra and Toshniwal, arXiv 2310.16537.
#pragma once

#include "spline/mesh.hpp"

namespace thb::fitting {

/// Throws Status::invalid_argument, pointing to p-boxes, unless there are two axes of degree 2
/// or 3.
void require_paper_scheme_applies(std::span<const spline::Axis> axes);

/// A mesh that refines `mesh` and its `marked` elements and meets Assumptions 3.2 and 5.1 to 5.3,
/// which imply 3.3 and 3.4. Throws as require_paper_scheme_applies does.
spline::Mesh conform_mesh(const spline::Mesh& mesh, const spline::LevelSets& marked);

}  // namespace thb::fitting
