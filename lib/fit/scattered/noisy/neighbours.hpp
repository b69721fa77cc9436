// Finding the points near a place, among points that lie along a Z-order curve.
#pragma once

#include <cmath>

#include "fit/scattered/noisy/observations.hpp"

namespace thb::fitting::noisy {

struct Neighbour {
  double square = 0;  ///< Of its distance.
  std::size_t point = 0;

  bool operator<(const Neighbour& other) const {
    return square != other.square ? square < other.square : point < other.point;
  }
};

/// A tree of the boxes around halves, quarters and so on of the curve.
class Neighbours {
 public:
  /// `places` must outlive this. Distances along each axis are multiplied by `widths`.
  Neighbours(std::span<const Place> places, const Place& widths);

  /// At most `count` points, nearest first, whose squared distance is at most `square`.
  std::vector<Neighbour> nearest(const Place& place, std::size_t count,
                                 double square = HUGE_VAL) const;

 private:
  struct Bounds {
    Place lo = {HUGE_VAL, HUGE_VAL, HUGE_VAL};
    Place hi = {-HUGE_VAL, -HUGE_VAL, -HUGE_VAL};
  };

  double square_to(const Bounds& bounds, const Place& place) const;

  std::span<const Place> places_;
  Place widths_;
  std::size_t leaves_;
  std::vector<Bounds> nodes_;  // The root is 1, and the children of n are 2 n and 2 n + 1.
};

}  // namespace thb::fitting::noisy
