// Where the samples of one axis lie, in the user's own coordinate.
#pragma once

#include <thb/thb.hpp>

namespace thb::cli {

/// An index is a place in the spline's domain. A position is the same place in the coordinate.
struct Axis {
  enum class Kind { plain, time, longitude, latitude };

  Interval domain = {};
  std::string name = {};  ///< Empty if its positions are only its indices.
  std::string unit = {};
  Kind kind = Kind::plain;
  std::string fault = {};  ///< Why its positions cannot be used, if they cannot.

  double origin = 0;  ///< Even positions are origin + step * index.
  double step = 1;
  /// Uneven ones are this spline, of the degree that the samples get too. So whatever is linear
  /// in the coordinate is reproduced. It starts at the index `-lead`.
  std::optional<Spline> uneven = {};
  double lead = 0;
  int degree = 3;

  double cycle = 0;        ///< Positions that differ by this are the same, unless it is 0.
  std::size_t period = 0;  ///< The samples in a full circle, if it is a longitude that closes.
  double slack = 0;        ///< How far rounding may have moved a position.

  /// For dates, in seconds: from 1970 to position 0, and in one unit.
  std::optional<double> epoch = {};
  double seconds = 1;
};

/// Over this many samples, the effect of one on a cubic interpolant falls below rounding.
inline constexpr std::ptrdiff_t kReach = 28;

inline Axis index_axis(Interval domain) {
  return {domain};
}

/// An axis whose positions are its indices, but that has a name.
Axis named_axis(Interval domain, const std::string& name, const std::string& unit);

/// Each gives a named axis its positions. `precision` is a share of their size.
void place_evenly(Axis& axis, double origin, double step);
void place_at(Axis& axis, std::vector<double> positions, double precision);

struct Position {
  double value = 0;
  double slope = 1;  ///< By the index.
  double curvature = 0;
};

Position position_at(const Axis& axis, double index);

/// The least and the greatest position of a sample.
Interval extent_of(const Axis& axis);

/// Empty outside the axis, unless with `clamp`.
std::optional<double> index_of(const Axis& axis, double position, bool clamp = false);

/// Throws if the axis has no dates.
double position_of_date(const Axis& axis, double seconds_since_1970);

/// What a point file may call it, its own name first. x, y and z are never among them.
std::vector<std::string> names_of(const Axis& axis);

}  // namespace thb::cli
