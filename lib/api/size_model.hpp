// A guess at how a file's size falls with its bound, from a few of the samples.
#pragma once

#include <thb/file.hpp>
#include <thb/samples.hpp>

#include <map>

namespace thb {

/// It prices what cubic interpolation leaves at each scale and along each axis. That is often a
/// fifth off, but the change from one bound to another is good to a few percent.
class SizeModel {
 public:
  /// Reads each part once.
  SizeModel(const ArraySource& source, const Partition& parts, std::optional<double> nodata);

  /// For each sample.
  double bits(double bound) const;

  /// The inverse. It is 0 for more bits than exact samples take.
  double bound(double bits) const;

  /// The largest residual that was drawn.
  double roughest() const { return roughest_; }

 private:
  void draw(const View& slab, std::size_t axis, std::size_t stride, double weight);

  std::optional<double> nodata_;
  std::map<int, double> shares_;  // Of the samples, by quarter octave of their residual.
  double grain_ = 0.5;            // Half the step between values of the type.
  double roughest_ = 0;
  double exponents_ = 0;
  std::size_t values_ = 0;
  std::uint64_t seed_ = 0;
};

}  // namespace thb
