// Graded refinement, by p-boxes (Dijkstra, Giannelli and Toshniwal, arXiv 2510.21429) or elements.
#pragma once

#include "spline/mesh.hpp"

// The name thb::fit belongs to the public function.
namespace thb::fitting {

/// The coarsest mesh that refines `mesh` and its `marked` elements, consists of p-boxes, and has
/// all 3^n neighbours of each refined level-l p-box inside Ω_l. None of its p-boxes is overloaded.
spline::Mesh refine_pboxes(const spline::Mesh& mesh, const spline::LevelSets& marked);

/// The same with single elements in place of p-boxes: all elements within p of a refined level-l
/// element lie inside Ω_l, so that at most two levels act on any element.
spline::Mesh refine_elements(const spline::Mesh& mesh, const spline::LevelSets& marked);

/// refine_elements, with each mark widened by p / 2 elements, so that the finer level gains
/// B-splines on it at once.
spline::Mesh refine_supports(const spline::Mesh& mesh, const spline::LevelSets& marked);

}  // namespace thb::fitting
