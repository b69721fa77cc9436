// What the files behind <thb/coordinates.hpp> and <thb/field.hpp> share.
#pragma once

#include <thb/callback.hpp>
#include <thb/field.hpp>

#include <array>

namespace thb::fields {

inline constexpr std::string_view kAxisLetters = "xyzw";
inline constexpr std::size_t kVolumeAxes = 3;

/// Over this many samples, the effect of one on a cubic interpolant falls below rounding.
inline constexpr std::ptrdiff_t kReach = 28;

/// The stored form, which docs/format-metadata.md specifies.
inline constexpr std::array<std::uint8_t, 3> kMarker = {0xf7, 'X', 'Y'};
enum Detail : std::uint8_t {
  kSteps = 1,
  kPositions = 2,
  kPackedPositions = 4,
  kPeriod = 8,
  kCalendar = 16,
  kKind = 32,
  kPrecision = 64,
  kFault = 128,
};
enum Extra : std::uint8_t { kValid = 1, kScaling = 2, kCurvilinear = 4 };

[[noreturn]] inline void refuse(const std::string& cause) {
  throw Error(Status::invalid_argument, cause);
}

std::string lower_case(std::string_view text);

/// Its name, or else its letter.
std::string label_of(const Axis& axis, std::size_t number);

/// Such as "lat = 95, outside the domain -90 to 90".
std::string describe_outside(const Axis& axis, const std::string& label, double position);

/// Sets `epoch`, `seconds` and `calendar`, if the unit counts from a date.
void read_epoch(const Coordinate& coordinate, Axis& axis);

/// Throws for an axis whose positions cannot be used.
void require_usable(const Field& field);

/// Indices along the first three axes.
using IndexBox = std::vector<Interval>;

/// A spline that equals the field in a part of it. Its coordinates count from `corner`.
struct Tile {
  Spline spline;
  std::array<double, kVolumeAxes> corner = {};
};

/// The side of the tiles along each of the first three axes. It is infinite if there is only one.
std::vector<double> tile_sides(const Field& field);

/// Calls visit(i, tile) for each of `boxes`, which lie within a tile each, in any order. `volume`
/// is an index of the fourth axis.
void for_each_tile(const Field& field, std::span<const IndexBox> boxes, std::size_t volume,
                   int threads, Callback<std::size_t, const Tile&> visit);

}  // namespace thb::fields
