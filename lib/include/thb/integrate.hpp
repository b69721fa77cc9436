// Integrals and means of a spline. The conventions of thb.hpp hold.
#pragma once

#include <thb/thb.hpp>

namespace thb {

/// What a unit of length along one axis counts for: the spacing of its coordinates, say, or the
/// cosine of the latitude times that.
struct AxisWeight {
  /// Takes a position in the spline's domain, and must be finite. Empty means 1.
  std::function<double(double)> density = {};
  /// Ascending positions at which the density jumps or has a kink.
  std::vector<double> breaks = {};
};

struct IntegrateOptions {
  /// For the first dimensions, x first; the others are taken whole. Where lo == hi, the spline is
  /// cut at that position and the axis has no weight: so a volume gives the integral over a plane.
  std::vector<Interval> box = {};
  std::vector<AxisWeight> weights = {};  ///< For the first dimensions, x first.
  int threads = 0;                       ///< For decoding. Only the caller's calls a density.
};

struct Integral {
  double integral = 0;
  double measure = 0;  ///< The integral of 1: the weighted length, area or volume that counted.
  double mean = 0;     ///< Their quotient, or NaN if nothing counted.
};

/// For each channel, the integral over the points of the box at which Spline::evaluate is not NaN:
/// those whose nearest sample is not missing. It comes from the coefficients, and is exact but for
/// rounding if each density is a polynomial of degree 10 or less between its breaks.
std::vector<Integral> integrate(const Spline& spline, const IntegrateOptions& options = {});

}  // namespace thb
