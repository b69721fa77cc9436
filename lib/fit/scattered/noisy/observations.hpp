// The points of one channel along a Z-order curve, dealt into folds for cross-validation.
//
// On that curve the points of every element of every level are consecutive, and points that follow
// each other are mostly near each other.
#pragma once

#include "spline/mesh.hpp"

namespace thb::fitting::noisy {

inline constexpr std::size_t kFolds = 7;

using Place = std::array<double, 3>;

/// One measurement.
struct Reading {
  Place place = {};
  double value = 0;
  std::size_t row = 0;  ///< In the caller's arrays.
  double weight = 1;    ///< 1 / sigma, in any unit.
};

class Observations {
 public:
  /// There must be a reading, and level 0 of `mesh` must hold them in at most 2^12 elements.
  Observations(const spline::Mesh& mesh, std::span<const Reading> readings);

  std::size_t size() const { return values.size(); }
  bool weighted() const;
  /// The most levels whose elements the curve tells apart.
  int max_levels() const { return depth_ + 1; }
  /// Where the points of an element begin and end, given those of an element that holds it.
  std::array<std::uint32_t, 2> within(int level, const spline::Index& element,
                                      std::array<std::uint32_t, 2> outer) const;

  std::vector<Place> places;   ///< In elements of level 0.
  std::vector<double> values;  ///< Less `centre`, in multiples of `unit`.
  /// The readings' weights, with an RMS of about 1. Errors are judged times `scales`, which are the
  /// same but for a limit: a very precise point is predicted no better than its neighbours allow.
  std::vector<double> precisions, scales;
  std::vector<std::size_t> rows;
  std::vector<std::uint8_t> folds;
  double centre = 0;
  double unit = 1;
  double resolution = 0;  ///< The step between values that were rounded, in multiples of `unit`.

 private:
  std::uint64_t key(int level, const spline::Index& element) const;
  void scale_values();
  void scale_precisions();

  int dimensions_;
  int depth_;
  spline::Index roots_;
  std::vector<std::uint64_t> keys_;
};

}  // namespace thb::fitting::noisy
