// The spline that a compressed file stores, without its corrections.
#pragma once

#include "format/file.hpp"
#include "format/frame.hpp"
#include "format/hierarchy.hpp"

namespace thb::codec {

/// Axes are the array's dimensions, x first, and values are in the samples' units. Each call
/// decodes only the levels and blocks that it needs. The file's bytes must outlive it.
class StoredSpline {
 public:
  /// Empty unless one spline covers all the file's channels and samples. Under predicted samples it
  /// is too coarse to stand for them, unless the options ask for levels. They also give the most
  /// levels, the threads and the limit.
  static std::optional<StoredSpline> of(const File& file, const DecompressOptions& options);

  /// The same for one part, whose own dimensions and corner count.
  static std::optional<StoredSpline> of(const Part& part, const DecompressOptions& options);

  bool has_holes() const { return field_.holes; }

  /// Those of the samples, which the spline may overshoot.
  Interval range(std::size_t channel) const { return ranges_[channel]; }

  /// Leaves out the levels whose knots are closer than half of `spacing`.
  void coarsen_for(double spacing);

  /// The THB-spline.
  spline::Function whole_function() const;

  /// A spline of one level that is the same on a box of samples. Its coordinates count from the
  /// box's corner.
  spline::Function function_in(const Box& samples) const;

 private:
  /// An axis that is never coarsened counts as linear between its samples.
  struct Line {
    spline::LineSpace space;
    int octave = 0;
  };

  Line line(int axis) const;
  std::vector<Buffer<double>> coefficients(const Box& functions) const;

  template <class Real>
  std::vector<Details<Real>> details_for(const GridBasis& basis, const SplineWindow& window) const;

  Field field_;
  CodedSpline<ByteSpan> coded_;
  AxisOrder order_ = kSameOrder;
  std::vector<Affine> maps_;
  std::vector<Interval> ranges_;
  int levels_ = 1;
  int threads_ = 1;
  std::uint64_t max_bytes_ = 0;
};

}  // namespace thb::codec
