// Overloading, well-behaved elements and the projection elements that they generate (Dijkstra and
// Toshniwal, arXiv 2310.16537, Definitions 1.1 and 3.6 to 3.9). docs/method.md lists the misprints.
#pragma once

#include "spline/basis.hpp"

namespace thb::project {

/// Whether the basis functions that do not vanish on a cell of active elements are linearly
/// dependent there.
bool is_overloaded(const spline::Basis& basis, const spline::Cell& cell,
                   spline::BasisKind kind = spline::BasisKind::truncated);

/// A well-behaved element. Its direction points from the border of Ω_l inwards, with entries of -1,
/// 0 and 1. That of an interior element is all 0.
struct WellBehaved {
  int level = 0;
  spline::Index element = {};
  spline::Index direction = {};
};

/// The well-behaved border elements of a level, in order.
std::vector<WellBehaved> border_elements(const spline::Mesh& mesh, int level);

/// The active elements on which only the B-splines of their own level act.
spline::IndexSet interior_elements(const spline::Mesh& mesh, int level);

/// The well-behaved elements of both kinds, by level and then in order.
std::vector<WellBehaved> well_behaved_elements(const spline::Mesh& mesh);

/// The projection element that it generates, clipped to the domain.
spline::Cell projection_element(const spline::Mesh& mesh, const WellBehaved& generator);

/// The elements of a level that lie outside `region`, but under a B-spline that meets it.
spline::IndexSet surroundings(const spline::Mesh& mesh, int level, const spline::IndexSet& region);

/// The B-splines of a level that meet both `region` and the rest of the domain.
spline::IndexSet straddling_functions(const spline::Mesh& mesh, int level,
                                      const spline::IndexSet& region);

/// The union of the supports of `functions`.
spline::IndexSet supports(const spline::Mesh& mesh, int level, const spline::IndexSet& functions);

}  // namespace thb::project
