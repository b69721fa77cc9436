// A THB mesh laid out for multigrid: on each level, all elements of Ω_l and all B-splines on them.
#pragma once

#include "base/grid.hpp"
#include "fit/scattered/noisy/lanes.hpp"
#include "spline/basis.hpp"

namespace thb::fitting::noisy {

struct Element {
  spline::Index index = {};
  std::array<std::uint32_t, 2> points = {};  ///< Where its observations begin and end.
  std::uint32_t parent = 0;
  std::uint16_t shape = 0;
  bool active = false;

  std::size_t count() const { return points[1] - points[0]; }
};

/// Slots are counted from the first of the level.
struct Level {
  std::size_t first = 0;  ///< Its first slot's place in Coefficients.
  std::size_t slots = 0;
  std::vector<Element> elements;     ///< Those of Mesh::domain, in order.
  std::vector<std::uint32_t> lines;  ///< SlotFinder::rows of each element.
  /// One element of each shape. Those equally near the ends of the axes have the same B-splines.
  std::vector<spline::Index> shapes;
  std::vector<std::uint32_t> centres;  ///< For Stencils.
  std::vector<std::uint8_t> free;      ///< For each slot, whether it is not passive.
  Transfer transfer;
  Strips element_strips, row_strips;
};

/// Asks for huge pages. Faults on small ones would take a tenth of the time.
template <class T>
struct LargeAllocator {
  using value_type = T;
  T* allocate(std::size_t count) { return static_cast<T*>(allocate_aligned(count * sizeof(T))); }
  void deallocate(T* pointer, std::size_t /*count*/) { FreeAligned()(pointer); }
  bool operator==(const LargeAllocator&) const = default;
};

using Numbers = std::vector<double, LargeAllocator<double>>;

/// The level coefficients of the spline of each lane, with spare items at both ends.
using Coefficients = std::vector<Lanes, LargeAllocator<Lanes>>;

/// A number for each element of each level.
using ElementValues = std::vector<std::vector<double>>;

class Hierarchy {
 public:
  Hierarchy(spline::Mesh mesh, const Observations& observations, int threads);

  int threads() const { return threads_; }
  const spline::Basis& basis() const { return basis_; }
  const spline::Mesh& mesh() const { return basis_.mesh(); }
  const std::vector<Level>& levels() const { return levels_; }

  /// An element has lines() lines of length() B-splines each.
  std::size_t length() const { return length_; }
  std::size_t lines() const { return lines_; }
  std::size_t splines() const { return length_ * lines_; }
  /// Calls visit(k, slot) for the k-th B-spline on an element.
  template <class Visitor>
  void for_each_slot(const Level& level, std::size_t element, const Visitor& visit) const {
    for (std::size_t line = 0; line < lines_; ++line) {
      const std::size_t first = level.lines[element * lines_ + line];
      for (std::size_t x = 0; x < length_; ++x) visit(line * length_ + x, first + x);
    }
  }

  /// The entries in a row of Stencils.
  std::size_t stencil_size() const { return earlier_lines_ * (2 * length_ - 1) + length_; }
  Stencils stencils(const Level& level, const Numbers& entries) const;
  /// Adds `factor` times an element's symmetric [splines()][stride] matrix to a level's stencils.
  void add_matrix(const Level& level, std::size_t element, const double* matrix, std::size_t stride,
                  double factor, Numbers& entries) const;

  /// Visits all slots by their places in Coefficients, on the threads that their strips have.
  void for_each_piece(const PieceVisitor& visit) const;

  std::size_t coefficient_count() const;
  Coefficients zeros() const { return Coefficients(coefficient_count()); }
  /// The splines of another mesh on the same axes. They change only where this one is coarser.
  Coefficients adopt(const Hierarchy& other, const Coefficients& theirs) const;
  /// The THB coefficients of the fit of all points.
  std::vector<double> thb_coefficients(const Coefficients& coefficients) const;

 private:
  void add_elements(int number, const Observations& observations);
  void link_lines(Level& level) const;
  void add_transfer(int number);
  void cut_strips(Level& level) const;

  spline::Basis basis_;
  int threads_;
  std::size_t length_;
  std::size_t lines_;
  std::size_t earlier_lines_;
  // [lines][lines]: which line of the first's stencils holds the second, if that is not later.
  std::vector<std::size_t> line_pairs_;
  std::vector<Level> levels_;
};

}  // namespace thb::fitting::noisy
