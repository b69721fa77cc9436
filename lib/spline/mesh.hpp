// The hierarchical mesh. Levels count from 0, where the paper counts from 1.
#pragma once

#include <string>

#include "spline/axis.hpp"
#include "spline/index_set.hpp"

namespace thb::spline {

/// A box of elements of one level.
struct Cell {
  int level = 0;
  IndexBox box = {};

  bool operator==(const Cell&) const = default;
};

/// By level, then by first element.
inline bool precedes(const Cell& a, const Cell& b) {
  return a.level != b.level ? a.level < b.level : precedes(a.box.lo, b.box.lo);
}

/// One set of elements for each level, coarsest first. Missing levels are empty.
using LevelSets = std::vector<IndexSet>;

/// Any domain hierarchy, graded or not. It is immutable.
class Mesh {
 public:
  /// `axes` has 1 to 3 entries, x first. refined[l] holds the level-l elements that make up
  /// Ω_(l+1). Throws Status::invalid_argument unless they lie in Ω_l.
  explicit Mesh(std::span<const Axis> axes, LevelSets refined = {});

  int dimensions() const { return dimensions_; }
  int levels() const { return static_cast<int>(domain_.size()); }
  /// The most levels that a mesh on these axes may have.
  int max_levels() const;
  /// Whether any axis is clipped. The paper's and the p-box projectors take no such mesh.
  bool clipped() const;

  std::span<const Axis> axes() const { return std::span(axes_).first(dimensions_); }
  /// Also for absent dimensions, whose degree is 0.
  const Axis& axis(int a) const { return axes_[a]; }
  Index degrees() const { return {axes_[0].degree(), axes_[1].degree(), axes_[2].degree()}; }
  /// The elements along each axis of a p-box.
  Index pbox_size() const;
  /// All elements of a level, inside Ω_l or not.
  IndexBox extent(int level) const;

  /// Ω_l, as elements of level l.
  const IndexSet& domain(int level) const { return domain_[level]; }
  /// Ω_(l+1), as elements of level l. There are levels() sets, and the last is empty.
  const LevelSets& refined() const { return refined_; }
  const IndexSet& active_elements(int level) const { return active_[level]; }
  std::size_t element_count() const;

  /// The elements of the level after `level` that fill `elements`, and those of the one before
  /// that meet it.
  IndexBox children(int level, IndexBox elements) const;
  IndexBox parents(IndexBox elements) const;
  IndexSet children(int level, const IndexSet& elements) const;
  IndexSet parents(const IndexSet& elements) const;

  /// The B-splines that do not vanish on `elements`, which are of their own level.
  IndexBox functions_on(const IndexBox& elements) const {
    const Index& hi = elements.hi;
    return {elements.lo,
            {hi[0] + axes_[0].degree(), hi[1] + axes_[1].degree(), hi[2] + axes_[2].degree()}};
  }
  IndexSet functions_on(int level, const IndexSet& elements) const;
  /// The elements on which a B-spline does not vanish.
  IndexBox support(int level, const Index& function) const;

 private:
  int dimensions_;
  std::array<Axis, 3> axes_;
  LevelSets refined_;
  LevelSets domain_;
  LevelSets active_;
};

/// Whether the active elements of `level` are a union of p-boxes: aligned blocks of p elements an
/// axis, clipped by the domain.
bool consists_of_pboxes(const Mesh& mesh, int level);

/// Cells that tile the mesh, in order: p-boxes on levels that consist of them, and otherwise rows
/// of at most p elements.
std::vector<Cell> tiles(const Mesh& mesh);

/// Such as "element (4, 7) of level 2", for messages.
std::string describe_element(const Mesh& mesh, int level, const Index& element);

}  // namespace thb::spline
