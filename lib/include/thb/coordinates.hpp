// Where the samples of a file lie, in their user's own units. The conventions of thb.hpp hold.
#pragma once

#include <thb/thb.hpp>

#include <cmath>
#include <string_view>

namespace thb {

/// One axis, as its user describes it.
struct Coordinate {
  enum class Kind { plain, time, longitude, latitude };

  std::string name = {};  ///< Without one, the positions are only the indices.
  /// Any text. "degrees_east", "degrees_north" and times such as "days since 1850-01-01" mean
  /// what they do in the CF conventions.
  std::string unit = {};
  std::vector<double> positions = {};  ///< One for each sample, rising or falling; or none,
  double origin = 0;                   ///< and then sample i lies at origin + step * i.
  double step = 1;
  double period = 0;          ///< Positions that differ by this are the same. Longitudes have 360.
  std::string calendar = {};  ///< CF's name for that of `unit`. Empty means "standard".
  Kind kind = Kind::plain;    ///< If it is plain, the name and the unit decide.
  double precision = 0;       ///< How far rounding may have moved the positions, over their size.
  std::string fault = {};     ///< Why there are no positions, if there should be.
};

struct Coordinates {
  /// x first: none, or one for each axis of the array but the channels. A fit of points or of a
  /// function has one for each dimension, and its domain gives the positions.
  std::vector<Coordinate> axes = {};
  Interval valid = {-HUGE_VAL, HUGE_VAL};  ///< Values stay in it. Samples outside it are missing.
  double scale = 1;                        ///< A sample s stands for offset + scale * s.
  double offset = 0;
  std::string curvilinear = {};  ///< The names of coordinates that vary along several axes.
};

/// The bytes for CompressOptions::metadata or Spline::save: the coordinates, and then `metadata`.
/// Unless `shape` is empty, it is that of the array without its channels, and positions that are
/// repeated, out of order or of another number are refused by the name of their axis.
/// libthb_decode lacks this function.
Bytes metadata_with(const Coordinates& coordinates, std::span<const std::size_t> shape,
                    ByteSpan metadata = {});

/// The two parts of Info::metadata. One without coordinates has no axes, and comes back whole.
Coordinates coordinates_in(ByteSpan metadata, const DecompressOptions& options = {});
ByteSpan metadata_after_coordinates(ByteSpan metadata);

/// A coordinate that is ready for use. An index is a place in the spline's domain, and a position
/// is the same place in the coordinate.
struct Axis {
  using Kind = Coordinate::Kind;
  enum class Calendar { gregorian, julian, no_leap, all_leap, even_months };

  Interval domain = {};
  std::string name = {};
  std::string unit = {};
  Kind kind = Kind::plain;
  std::string fault = {};  ///< Why its positions cannot be used, if they cannot.

  double origin = 0;  ///< Even positions are origin + step * index.
  double step = 1;
  /// Uneven ones are the spline with these values at the indices from `-lead` on, and if it is
  /// cubic these slopes. The samples get the same degree, so what is linear in the coordinate is
  /// reproduced.
  std::vector<double> uneven = {};
  std::vector<double> slopes = {};
  double lead = 0;
  int degree = 3;

  double cycle = 0;        ///< Positions that differ by this are the same, unless it is 0.
  std::size_t period = 0;  ///< The samples in a full cycle, if they close it.
  double slack = 0;        ///< How far rounding may have moved a position.

  /// For dates, in seconds: from the calendar's 1970 to position 0, and in one unit.
  std::optional<double> epoch = {};
  double seconds = 1;
  Calendar calendar = Calendar::gregorian;
};

/// For `samples` at the indices 0, 1 and so on. Bad positions give the result a `fault`.
Axis axis_of(const Coordinate& coordinate, std::size_t samples, int degree = 3);

/// For a dimension of a fit, whose positions are its indices. Without a unit, dates are seconds.
Axis axis_of(const Coordinate& coordinate, Interval domain);

/// x first, for the axes of `shape` that are longer than 1. It has no channel axis.
std::vector<Axis> axes_of(const Coordinates& coordinates, std::span<const std::size_t> shape);

struct Position {
  double value = 0;
  double slope = 1;  ///< By the index.
  double curvature = 0;
};

/// On an axis that closes, the index may lie in any cycle.
Position position_at(const Axis& axis, double index);

/// The least and the greatest position of a sample.
Interval extent_of(const Axis& axis);

/// Whether a position is inside, but for rounding.
bool contains(const Axis& axis, double position);

/// Of the nearest position that is inside.
double index_of(const Axis& axis, double position);

/// The ascending indices of a stretch of positions, whose infinite ends stand for the edges. An end
/// may lie a step beyond the samples if `of_samples`, as the poles do. On an axis that closes, the
/// stretch runs upwards from `lo`, and its indices may pass the period.
Interval indices_of(const Axis& axis, Interval positions, bool of_samples);

/// The same date and time of day in the axis's calendar. Throws if the axis has no dates.
double position_of_date(const Axis& axis, double seconds_since_1970);

/// Its own name, and the usual ones of its kind. x, y and z are never among them.
std::vector<std::string> names_of(const Axis& axis);

/// By any of its names, in any case. One without a name goes by its letter of x, y, z and w. The
/// error lists the names that would do.
std::size_t find_axis(std::span<const Axis> axes, std::string_view name);

}  // namespace thb
