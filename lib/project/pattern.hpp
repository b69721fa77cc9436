// The local problems of the Bézier projector, solved once for each shape that they take.
//
// The local projection onto a box has two steps. The first is separable: along each axis, Legendre
// coefficients on the box's elements become coefficients of its own level's B-splines. Where only
// that level acts, this is all. Otherwise the THB-splines on the box span a subspace of those
// B-splines, and one dense matrix projects onto it.
#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>

#include "spline/mesh.hpp"

namespace thb::project {

/// A range of elements with just the surroundings that shape its B-splines, free of scale.
struct Window {
  int degree = 0;
  std::vector<double> widths = {};  ///< Of the level-0 elements of a small axis of its own.
  int level = 0;                    ///< Of the range on that axis: 0, or 1 if the parents matter.
  std::int64_t lo = 0;
  std::int64_t count = 1;
  bool splits = true;  ///< Whether AxisPattern::split is wanted.

  bool operator==(const Window&) const = default;
  bool operator<(const Window& other) const;
};

/// The window on elements lo <= e < hi of a level, seen from that level or from their parents.
Window make_window(const spline::Axis& axis, int level, std::int64_t lo, std::int64_t hi,
                   bool with_parents);

/// The window on a wide projection element, whose elements have these widths. It has open knots at
/// both ends: the knots beyond a B-spline's support do not change its coefficient.
Window wide_window(int degree, std::vector<double> widths);

/// The separable step along one axis. Its matrices are [count + p B-splines][count][p + 1 Legendre
/// polynomials, orthonormal on the unit element].
struct AxisPattern {
  explicit AxisPattern(const Window& window);

  /// The row of `whole` for one B-spline.
  std::span<const double> row(std::size_t function) const {
    const std::size_t length = whole.size() / integrals.size();
    return std::span(whole).subspan(function * length, length);
  }

  std::vector<double> whole;  ///< The L2 projection onto the whole range.
  std::vector<double> split;  ///< The integral-weighted mean of the projections on its elements.
  std::vector<double> integrals;  ///< Of each B-spline, over a range of length 1.
};

/// A box on which two levels act.
struct BoxShape {
  std::array<Window, 3> windows = {};
  std::vector<std::uint8_t> passive = {};  ///< For each B-spline on the box, as [z][y][x].

  bool operator<(const BoxShape& other) const;
};

/// The dense step. It numbers the B-splines on the box, and after them those on its parents.
class BoxPattern {
 public:
  explicit BoxPattern(BoxShape shape);

  /// The B-spline that each THB-spline on the box comes from.
  const std::vector<std::uint32_t>& functions() const { return functions_; }
  /// Of each THB-spline, over a box of volume 1.
  const std::vector<double>& integrals() const { return integrals_; }
  /// [B-splines on the box][padded THB-splines]: the transposed projection, solved on first use.
  /// It is empty if the box is overloaded.
  const std::vector<double>& matrix() const;
  std::size_t bytes() const;

 private:
  std::vector<double> solve() const;

  BoxShape shape_;
  std::vector<std::uint32_t> functions_;
  std::vector<double> integrals_;
  mutable std::once_flag solved_;
  mutable std::vector<double> matrix_;
};

/// A pattern turned and mirrored to fit a box.
struct Placement {
  std::shared_ptr<const BoxPattern> pattern;
  std::vector<std::uint32_t> numbers;  ///< The box's number for each of the pattern's B-splines.
};

/// Safe for any number of threads. A pattern depends on its shape alone, so results never depend
/// on what the cache holds.
class PatternCache {
 public:
  /// When it would grow past `max_bytes` it drops all that is not in use. With 0 it shares nothing.
  explicit PatternCache(std::size_t max_bytes) : max_bytes_(max_bytes) {}
  static PatternCache& shared();

  bool keeps_patterns() const { return max_bytes_ > 0; }
  std::size_t box_patterns() const;

  std::shared_ptr<const AxisPattern> find(const Window& window);
  /// Boxes that are mirror images or rotations of each other share one pattern.
  Placement find(const BoxShape& shape, int dimensions);

 private:
  void make_room(std::size_t bytes);

  std::size_t max_bytes_;
  mutable std::mutex mutex_;
  std::size_t bytes_ = 0;
  std::map<Window, std::shared_ptr<const AxisPattern>> axes_;
  std::map<BoxShape, std::weak_ptr<const BoxPattern>> boxes_;
  std::vector<std::shared_ptr<const BoxPattern>> kept_;
};

}  // namespace thb::project
