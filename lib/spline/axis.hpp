// One direction of a spline space: an open knot vector and all its bisections.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <type_traits>
#include <vector>

namespace thb::spline {

inline constexpr int kMaxDegree = 5;
inline constexpr int kMaxLevels = 40;
inline constexpr std::int64_t kMaxAxisElements = std::int64_t{1} << 48;  ///< On any level.

/// One number for each of the degree + 1 B-splines on an element.
using Values = std::array<double, kMaxDegree + 1>;

/// The 2p knots that shape the B-splines on one element, scaled so that the element is
/// [knots[p - 1], knots[p]] = [0, 1]. This keeps them accurate at any depth.
using LocalKnots = std::array<double, 2 * kMaxDegree>;

/// A position as an element and a share of it, from 0 to 1.
struct Position {
  std::int64_t element = 0;
  double t = 0;
};

/// A B-spline's coefficient as a combination of those of the level before.
struct Subdivision {
  std::int64_t first = 0;
  int count = 0;
  Values weights = {};
};

/// Level l + 1 bisects every element of level l. Only level 0 is stored.
/// B-spline j of a level lives on its elements j - p to j, so element e carries e to e + p.
class Axis {
 public:
  /// An absent dimension: degree 0 and a single element on every level.
  Axis() = default;
  /// Both throw Status::invalid_argument for a bad degree or breakpoints.
  Axis(int degree, double lo, double hi, std::int64_t elements);
  Axis(int degree, std::vector<double> breakpoints);

  /// The axis from 0 to `samples` - 1 whose level l has knots at the multiples of 2^(depth - l),
  /// less 1/2 for even degrees. It has levels 0 to `depth`, which bisect a longer uniform axis and
  /// are clipped to this one: an element at an end may be short, and the last may have one child.
  static Axis clipped(int degree, std::int64_t samples, int depth);

  int degree() const { return degree_; }
  bool uniform() const { return breakpoints_.empty() && !clipped(); }
  bool clipped() const { return depth_ >= 0; }
  /// The most levels that this axis can have.
  int max_levels() const;
  double lo() const { return lo_; }
  double hi() const { return hi_; }
  std::int64_t elements(int level) const {
    if (clipped()) return (last_finest_ >> (depth_ - level)) + 1;
    return degree_ == 0 ? 1 : elements_ << level;
  }
  std::int64_t functions(int level) const { return elements(level) + degree_; }

  double breakpoint(int level, std::int64_t index) const;
  double width(int level, std::int64_t element) const;
  /// The length of elements lo <= e < hi, as a share of the axis.
  double share(int level, std::int64_t lo, std::int64_t hi) const;
  /// The point at share `t` of an element. It never leaves the axis.
  double point(int level, std::int64_t element, double t) const;

  /// For lo() <= x <= hi(). A breakpoint belongs to the element after it, and hi() to the last.
  Position locate(double x, int level) const { return descend(root(x), level); }

  /// The two halves of locate, for finding one point on several levels. A root is of use only to
  /// descend, since its share is of the element before clipping.
  Position root(double x) const {
    if (!breakpoints_.empty()) return search(x);
    const double scaled = (x - origin_) * density_;
    const std::int64_t element = std::min(static_cast<std::int64_t>(scaled), elements_ - 1);
    return {element, std::min(scaled - static_cast<double>(element), 1.0)};
  }
  Position descend(const Position& root, int level) const {
    // Scaling by a power of two is exact, so levels never disagree.
    const std::int64_t parts = std::int64_t{1} << level;
    const double scaled = root.t * static_cast<double>(parts);
    const std::int64_t part = std::min(static_cast<std::int64_t>(scaled), parts - 1);
    const Position at = {root.element * parts + part, scaled - static_cast<double>(part)};
    return clipped() && !even(level, at.element, at.element + 1) ? clip(at, level) : at;
  }

  /// Whether the elements lo <= e < hi exist and are known to have the level's one width.
  bool even(int level, std::int64_t lo, std::int64_t hi) const {
    const int ends = clipped() ? 1 : 0;
    return breakpoints_.empty() && lo >= ends && hi + ends <= elements(level);
  }

  LocalKnots local_knots(int level, std::int64_t element) const;

  /// For B-spline `function` of `level` >= 1, by the Oslo algorithm. No weight is zero.
  Subdivision subdivision(int level, std::int64_t function) const;

 private:
  Position search(double x) const;
  Position clip(const Position& at, int level) const;

  int degree_ = 0;
  std::int64_t elements_ = 1;
  double lo_ = 0;
  double hi_ = 1;
  double origin_ = 0;                // Where element 0 begins before clipping.
  int depth_ = -1;                   // Of a clipped axis,
  std::int64_t last_finest_ = 0;     // and the last element of that level.
  double density_ = 1;               // Level-0 elements in a unit of length.
  std::vector<double> breakpoints_;  // Empty if they are evenly spaced.
};

/// The Cox-de Boor recurrence, with `argument(d)` as the point at which degree d is built.
/// Files depend on the order of these operations.
template <class Argument>
[[gnu::always_inline]] inline Values blossom(int degree, const double* knots, int stages,
                                             const Argument& argument) {
  Values values = {1};
  for (int d = 1; d <= stages; ++d) {
    const double t = argument(d);
    double carry = 0;
    for (int i = 0; i < d; ++i) {
      const double left = knots[degree - d + i];
      const double right = knots[degree + i];
      const double share = values[i] / (right - left);
      values[i] = carry + (right - t) * share;
      carry = (t - left) * share;
    }
    values[d] = carry;
  }
  return values;
}

/// The blossoms of the B-splines on `element` as a rule, without the zeros at its ends.
Subdivision trimmed(int degree, std::int64_t element, const Values& weights);

/// Calls visit(p) with the degree as a std::integral_constant, so that loops over it unroll.
template <class Visitor>
decltype(auto) with_degree(int degree, const Visitor& visit) {
  switch (degree) {
    case 0:
      return visit(std::integral_constant<int, 0>{});
    case 1:
      return visit(std::integral_constant<int, 1>{});
    case 2:
      return visit(std::integral_constant<int, 2>{});
    case 3:
      return visit(std::integral_constant<int, 3>{});
    case 4:
      return visit(std::integral_constant<int, 4>{});
    default:
      return visit(std::integral_constant<int, kMaxDegree>{});
  }
}

/// The B-splines of an element at share `t` of it.
Values bspline_values(int degree, const LocalKnots& knots, double t);

/// Their derivatives of the given order with respect to `t`.
Values bspline_derivatives(int degree, const LocalKnots& knots, double t, int order);

}  // namespace thb::spline
