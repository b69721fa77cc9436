// A file as a function of its own coordinates. The conventions of thb.hpp hold.
#pragma once

#include <thb/coordinates.hpp>
#include <thb/integrate.hpp>

namespace thb {

/// A function of up to four coordinates: a spline in the first three, and linear along the fourth.
/// Copies share what has been decoded. Replace an axis by `Axis{axis.domain}` to work in indices.
struct Field {
  std::vector<Axis> axes = {};  ///< x first, without those of length 1.
  std::size_t channels = 1;
  bool on_grid = true;
  std::string curvilinear = {};  ///< The names of such coordinates, if it has them.

  double scale = 1;  ///< A value is offset + scale * the spline's,
  double offset = 0;
  Interval declared = {-HUGE_VAL, HUGE_VAL};  ///< and lies in this range.

  /// The file's own spline, if it has one. It serves while the axes are even and do not close, and
  /// no sample can be invalid. Otherwise the function is the cubic spline through the samples.
  std::function<Spline()> stored = {};

  std::vector<std::size_t> shape = {};  ///< Of the samples, with any channel axis.
  bool has_channel_axis = false;
  /// Takes a range for each axis. It is called from the thread that evaluates or integrates.
  std::function<Array(std::span<const Range>)> read = {};
  std::vector<std::size_t> chunk = {};  ///< If not empty, `read` decodes such blocks whole.
  std::vector<double> missing = {};
  Interval valid = {-HUGE_VAL, HUGE_VAL};  ///< Samples outside it are missing too.

  struct Cache;
  std::shared_ptr<Cache> cache = {};  ///< For the library's own use.
};

/// Opens any .thb file, whose bytes must outlive the result. Of the options it takes `threads`,
/// `max_bytes`, `smooth`, `levels` and `runner`.
Field open_field(ByteSpan file, const DecompressOptions& options = {});

/// The same, with other coordinates than its own.
Field open_field(ByteSpan file, const Coordinates& coordinates, const DecompressOptions& options);

/// Completes a field of your own samples, which has its `shape` and `read`.
void place(Field& field, const Coordinates& coordinates);

/// The array's axis for each of the field's.
std::vector<std::size_t> array_axes(const Field& field);

/// As `read`, but along an axis that closes a range may pass the period, and starts again there.
Array samples_in(const Field& field, std::span<const Range> region);

/// The samples as doubles, with NaN for those that are missing.
std::vector<double> measurements_in(const Field& field, const Array& samples);

/// What a point outside the domain gets: an Error, NaN, or what holds at the nearest point inside.
enum class Outside { error, nan, clamp };

/// As Spline::evaluate, in the coordinates. Derivatives are by their units.
void evaluate(const Field& field, std::span<const double> points, std::span<double> values,
              std::span<double> gradients = {}, std::span<double> hessians = {},
              Outside outside = Outside::error, int threads = 1);

/// As thb::integrate of a spline, in the coordinates. `box` has the positions of the first axes, as
/// indices_of takes them. With longitude and latitude, lengths are in metres on a sphere of radius
/// 6,371 km, and a last row that lies less than a step from a pole stands for the cap too.
std::vector<Integral> integrate(const Field& field, std::span<const Interval> box = {},
                                int threads = 0, const Progress& progress = {});

}  // namespace thb
