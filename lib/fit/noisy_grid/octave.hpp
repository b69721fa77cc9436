// One step of a pyramid along one axis: a line is split into its smooth part and the rest.
//
// The smooth part is the discrete smoothing spline of the third order (Whittaker, 1923), which
// needs no rule for what lies past the ends. Octave 0 keeps the lower half of the frequencies. Each
// later one halves them again, and then the samples, so there are always twice as many as needed.
#pragma once

#include "fit/noisy_grid/filters.hpp"

namespace thb::fitting::noisy_grid {

class OctaveSplit {
 public:
  /// For lines of `size` values, at least 2.
  OctaveSplit(std::size_t size, int octave);

  /// Returns the smooth part, and leaves the rest in `values`.
  Values split(int axis, const Grid<double>& values, int threads) const;
  /// The inverse of that, into `rest`.
  void merge(int axis, const Grid<double>& smooth, const Grid<double>& rest, int threads) const;

 private:
  spline::LineSolver smoother_;
  spline::LineMatrix down_, up_, negative_up_;
};

/// The length of an axis of `samples` before the split of `octave`.
std::size_t size_at(std::size_t samples, int octave);

/// The variances that white noise of variance 1 has along an axis after the splits up to an octave.
struct NoiseProfiles {
  std::vector<double> smooth, rest;
};

NoiseProfiles noise_profiles(std::size_t samples, int octave);

}  // namespace thb::fitting::noisy_grid
