// A .thb file or a NetCDF variable as a function, for eval, integrate and plot.
#pragma once

#include <array>

#include "axis.hpp"
#include "commands.hpp"
#include "files.hpp"

namespace thb::cli {

inline constexpr std::string_view kAxisLetters = "xyzw";
inline constexpr std::size_t kVolumeAxes = 3;

/// A spline in its first three axes, and linear between the volumes along a fourth.
struct Field {
  std::vector<Axis> axes = {};  ///< x first, without those of length 1.
  std::size_t channels = 1;
  bool on_grid = true;
  io::Table table = {};          ///< It may name the channels, and the coordinates of a fit.
  std::string curvilinear = {};  ///< The names of such coordinates, if it has them.

  double scale = 1;  ///< A value is offset + scale × the spline's,
  double offset = 0;
  Interval declared = {-HUGE_VAL, HUGE_VAL};  ///< and lies in this range.

  /// The file's own spline, if it has one. It serves while the axes are even and do not close.
  std::function<Spline()> stored = {};

  std::vector<std::size_t> shape = {};  ///< Of the samples, with any channel axis.
  bool has_channel_axis = false;
  std::function<Array(std::span<const Range>)> read = {};
  std::vector<double> missing = {};
  Interval valid = {-HUGE_VAL, HUGE_VAL};  ///< Samples outside it are missing too.
};

Field open_field(const std::string& path, const Options& options);
Field open_thb_field(const std::shared_ptr<const ThbInput>& source, const Options& options);

/// The samples as doubles, with NaN for those that are missing.
std::vector<double> measurements_in(const Field& field, const Array& samples);

/// Gives an axis only its indices, or with `physical` requires its positions.
void choose_units(Field& field, std::size_t axis, bool physical);

/// A spline that equals the field in a part of it. Its coordinates count from `corner`.
struct Piece {
  Spline spline;
  std::array<double, kVolumeAxes> corner = {};
};

/// Whether one piece is the whole field, at no more cost than a part.
bool is_stored(const Field& field);

/// `box` has indices for the first three axes, and `volume` is one of the fourth.
Piece piece_of(const Field& field, std::span<const Interval> box, std::size_t volume, int threads);

}  // namespace thb::cli
