// Graded refinement by p-boxes (Dijkstra, Giannelli and Toshniwal, arXiv 2510.21429).
#pragma once

#include "spline/mesh.hpp"

// The name thb::fit belongs to the public function.
namespace thb::fitting {

/// The coarsest mesh that refines `mesh` and its `marked` elements, consists of p-boxes, and has
/// all 3^n neighbours of each refined level-l p-box inside Ω_l. None of its p-boxes is overloaded.
spline::Mesh refine_pboxes(const spline::Mesh& mesh, const spline::LevelSets& marked);

}  // namespace thb::fitting
