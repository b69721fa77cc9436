// A spline's values on the integer grid, with the same bits on every CPU.
#pragma once

#include <thb/callback.hpp>

#include <functional>
#include <map>

#include "spline/mesh.hpp"

namespace thb::spline {

/// Values at the grid points of one plane that share their element along y and z.
struct Slab {
  IndexBox points;
  const double* values;  ///< Rows are `stride` apart.
  std::size_t stride;
  std::size_t first_element;  ///< The number, within the cell, of the row's first element.
  std::span<const std::size_t> columns;  ///< Where each element of the row begins, then the end.
};

/// Each value is summed over x, then z, then y, whatever cell it is part of. For one thread.
class Sampler {
 public:
  /// Samples the grid points in `window`, which must lie in the domain. `mesh` must outlive this.
  Sampler(const Mesh& mesh, const IndexBox& window) : mesh_(mesh), window_(window) {}

  /// The window's points in a cell. A point on a knot belongs to the element after it.
  IndexBox points_in(const Cell& cell);

  /// `local` holds the cell's level coefficients, as from SlotFinder::gather.
  void sample(const Cell& cell, std::span<const double> local, Callback<const Slab&> visit);

 private:
  // The B-splines of a range of elements at a range of points.
  struct Line {
    std::vector<std::size_t> starts;  // Of each element among the points, then their number.
    std::vector<double> weights;  // [p + 1][padded points], but along x [B-splines][padded points].
  };
  using Key = std::array<std::int64_t, 4>;
  struct Lines {
    std::map<Key, Line> known;
    std::size_t weights = 0;
    Key last_key = {-1};
    Line* last = nullptr;
  };

  std::int64_t first_point(int a, int level, std::int64_t element) const;
  void fill(Line& line, int a, const Cell& cell, const IndexBox& points);
  const Line& line(int a, const Cell& cell, const IndexBox& points);
  void sample_strip(const Cell& cell, const IndexBox& points, std::span<const double> local,
                    Callback<const Slab&> visit);

  const Mesh& mesh_;
  IndexBox window_;
  Cell last_cell_ = {-1};
  IndexBox last_points_;
  std::array<Lines, 3> lines_;
  std::vector<double> shares_;
  std::vector<double> along_x_;
  std::vector<double> plane_;
  std::vector<double> values_;
};

}  // namespace thb::spline
