// Resampling from the spline that a compressed file stores, without decoding its samples.
#pragma once

#include <thb/thb.hpp>

namespace thb::render {

/// Where an axis is read, counted from the start of the samples that are read.
struct Positions {
  std::vector<double> at = {};
  double step = 1;  ///< Between them. An axis on which it is above 1 is low-pass filtered.
};

/// [z][y][x][channels], for `decoding.region` and an entry of `axes` for each dimension, x first.
/// It is empty if there is no such spline, or if what it leaves of the samples could bring the
/// result below 35 dB against their resampled picture.
std::vector<double> preview(ByteSpan file, std::span<const Positions> axes,
                            const DecompressOptions& decoding);

}  // namespace thb::render
