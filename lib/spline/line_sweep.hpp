// Applies line matrices along an axis of a grid, many lines at a time.
#pragma once

#include <thb/callback.hpp>

#include "base/grid.hpp"
#include "spline/line_matrix.hpp"

namespace thb::spline {

/// Lines side by side: entry i of every line is a contiguous run of `lanes` values.
template <class Real>
struct Panel {
  Real* data = nullptr;  ///< Entry `origin`.
  std::size_t stride = 0;
  std::size_t lanes = 0;
  std::size_t origin = 0;

  Real* operator[](std::size_t i) const { return data + (i - origin) * stride; }

  /// The same memory, with entry `i` renamed `name`.
  Panel from(std::size_t i, std::size_t name = 0) const {
    return {(*this)[i], stride, lanes, name};
  }

  /// Entries i, i + 2 and so on, named from `name` up.
  Panel alternate(std::size_t i, std::size_t name = 0) const {
    return {(*this)[i], 2 * stride, lanes, name};
  }
};

/// Sums run from the addend through ascending columns, with every product rounded, so the result
/// is the same on every SIMD target. Instantiated for float and double.
template <class Real>
struct Lines {
  /// out[i] = (matrix in)[i] for i in `rows`, none of which is empty.
  static void multiply(const LineMatrix& matrix, Range rows, const Panel<Real>& in,
                       const Panel<Real>& out);

  /// out[i] = addend[i] + (matrix in)[i]. `out` may be `addend`.
  static void multiply_add(const LineMatrix& matrix, Range rows, const Panel<Real>& in,
                           const Panel<Real>& addend, const Panel<Real>& out);

  /// out[i] += in[i].
  static void add(Range rows, const Panel<Real>& in, const Panel<Real>& out);

  static void copy(Range rows, const Panel<Real>& in, const Panel<Real>& out);

  /// to = factor from.
  static void scale(const Grid<Real>& from, Real factor, const Grid<Real>& to);

  /// `out` may be `in`.
  static void solve(const LineSolver& solver, const Panel<Real>& in, const Panel<Real>& out);

  /// to[c * to_stride + r] = from[r * from_stride + c].
  static void transpose(const Real* from, std::ptrdiff_t from_stride, std::size_t rows,
                        std::size_t columns, Real* to, std::ptrdiff_t to_stride);

  /// Takes the panels `in`, `out` and `spare`.
  using Step = Callback<const Panel<Real>&, const Panel<Real>&, const Panel<Real>&>;

  /// Runs `step` on panels that together cover the lines along `axis`. The grids may differ in
  /// length along that axis and may start at the same address, in which case so may the panels.
  /// `spare` is scratch with `spare_entries` entries.
  static void sweep(int axis, const Grid<Real>& in, const Grid<Real>& out,
                    std::size_t spare_entries, int threads, Step step);

  /// Applies one matrix along each axis, where it is not null. `in` holds the columns
  /// `from` of the matrices, and `out` receives their rows `to`.
  static void apply(const std::array<const LineMatrix*, 3>& matrices, const Box& from,
                    const Grid<Real>& in, const Box& to, const Grid<Real>& out);
};

}  // namespace thb::spline
