// A .thb file on a grid of another size.
#pragma once

#include <thb/thb.hpp>

#include "render/preview.hpp"

namespace thb::render {

struct ResampleOptions {
  /// Of the result, slowest axis first. The channel axis may be left out, and so may the axes
  /// that stack volumes; neither can change.
  std::vector<std::size_t> shape = {};
  /// For the first axes. On a grid these are the samples lo <= i < hi, and for a fit of a function
  /// or of points a part of its domain. An infinite end stands for the edge.
  std::vector<Interval> region = {};
  int threads = 0;
  std::uint64_t max_bytes = DecompressOptions{}.max_bytes;
  Progress progress = {};
  bool nearest = false;  ///< Pick the nearest sample of a grid, as classes need.
  /// Use the levels of the stored spline that show, unless they are too far from the samples.
  bool smooth = false;
};

/// The first and last samples of each axis lie on the ends of the region. An axis that shrinks is
/// low-pass filtered. The result has the file's type, and takes the nearest sample where that is
/// missing.
Array resample(ByteSpan file, const ResampleOptions& options);

/// The same for `samples` from a file with this `info`, at the `positions` of each dimension, x
/// first. The options' shape and region do not count.
Array resample(const Array& samples, const Info& info, std::vector<Positions> positions,
               ResampleOptions options);

}  // namespace thb::render
