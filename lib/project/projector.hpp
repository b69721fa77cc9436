// The Bézier projector for THB-splines (Dijkstra and Toshniwal, arXiv 2310.16537, section 4): a
// local L2 projection on each projection element, then integral-weighted averaging.
#pragma once

#include <unordered_map>

#include "base/grid.hpp"
#include "project/pattern.hpp"
#include "project/source.hpp"
#include "spline/basis.hpp"

namespace thb::project {

/// A box of active elements of one level, on which that level and at most the one before act.
struct ProjectionElement {
  spline::Cell cell = {};
  bool split = false;  ///< If only its own level acts, each element of it is projected by itself.

  bool operator==(const ProjectionElement&) const = default;
};

/// The active p-boxes. Throws Status::invalid_argument if the mesh does not consist of them.
std::vector<ProjectionElement> pbox_elements(const spline::Mesh& mesh, bool split);

/// Projects one source onto one or more meshes that have the same axes. It remembers the local
/// projections of the last call, and repeats only those whose element or pattern has changed.
class Projector {
 public:
  /// `source` and `cache` must outlive this. Results do not depend on `threads`.
  explicit Projector(const Source& source, int threads = 1,
                     PatternCache& cache = PatternCache::shared())
      : source_(source), threads_(threads), cache_(cache) {}

  /// The THB coefficients, [channels][dofs]. `elements` must tile the mesh, in any order.
  /// Throws Status::invalid_argument, naming it, if one is overloaded or three levels act on it.
  std::vector<double> project(const spline::Basis& basis, std::vector<ProjectionElement> elements);

 private:
  using Key = std::array<std::int64_t, 4>;
  struct KeyHash {
    std::size_t operator()(const Key& key) const;
  };

  // The local projections of one call: for each element its patterns, and where its results start.
  struct LocalResults {
    std::vector<ProjectionElement> elements;
    std::vector<std::array<const AxisPattern*, 3>> axes;
    std::vector<const Placement*> placements;  // Null where one level acts.
    std::vector<std::size_t> starts = {0};
    std::unique_ptr<double[], FreeAligned>
        results;                         // Local coefficients, [element][channel][stride].
    std::vector<std::int32_t> row_dofs;  // Where one level acts, the first of each row.
    std::size_t channels = 1;

    // The B-splines on an element. No more THB-splines than that can be independent there.
    std::size_t stride(std::size_t i) const { return (starts[i + 1] - starts[i]) / channels; }
  };
  using Stencils = std::array<const Stencil*, 3>;
  struct Job {
    std::size_t element;
    Stencils stencils;
  };

  LocalResults arrange(const spline::Basis& basis, std::vector<ProjectionElement> elements);
  const AxisPattern* find_axis(const spline::Mesh& mesh, const spline::Cell& cell, int a);
  const Placement* find_placement(const spline::Mesh& mesh, const spline::Cell& cell,
                                  const std::vector<std::uint8_t>& passive);
  Stencil make_stencil(const LocalResults& locals, std::size_t element, int a) const;
  std::vector<Job> reuse_results(const spline::Mesh& mesh, LocalResults& locals);
  void project_separably(const spline::Mesh& mesh, LocalResults& locals,
                         std::span<const Job> jobs) const;
  void project_by_pattern(const spline::Mesh& mesh, LocalResults& locals,
                          std::span<const Job> jobs) const;
  std::vector<double> average(const spline::Basis& basis, const LocalResults& locals) const;

  const Source& source_;
  int threads_;
  PatternCache& cache_;
  std::int64_t lookups_ = 0;
  std::unordered_map<Key, std::shared_ptr<const AxisPattern>, KeyHash> axis_patterns_;
  std::unordered_map<std::string, Placement> placements_;
  std::unordered_map<Key, Stencil, KeyHash> stencils_;
  LocalResults last_;
};

}  // namespace thb::project
