// Splines of one level that stand for a grid. The conventions of thb.hpp hold.
#pragma once

#include <thb/thb.hpp>

namespace thb {

/// The not-a-knot spline through every sample of one volume, with sample i at i: what Spline::load
/// gives for a compressed file. Of the options it takes `degree`, which is lowered on short axes,
/// `nodata` and `threads`. Fills that nobody declared are missing too.
Spline interpolate(const View& samples, const FitOptions& options = {});

/// The coarse levels of the spline that a compressed file stores.
struct CoarseSpline {
  Spline spline;  ///< Its coordinates count from the corner of the region, and it has all channels.
  std::vector<Interval> ranges;    ///< Of each channel's samples, which the spline may overshoot.
  std::vector<Range> region = {};  ///< A range for each axis of the array.
  std::vector<std::size_t> axes = {};  ///< The array's axis for each of the spline's, x first.
};

/// Decodes only the options' region, and no level whose knots are closer than half of `spacing`.
/// Info::Level::rms_error says how far the stored spline is from the samples. The result is empty
/// unless the file has no missing data, and one spline covers all its channels and samples.
std::optional<CoarseSpline> coarse_spline(ByteSpan file, double spacing,
                                          const DecompressOptions& options = {});

/// The same for the part of the region in each of the file's slabs, but for those that no one
/// spline covers. These run on through missing data.
std::vector<CoarseSpline> coarse_splines(ByteSpan file, double spacing,
                                         const DecompressOptions& options = {});

}  // namespace thb
