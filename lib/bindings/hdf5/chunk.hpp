// One chunk of an HDF5 dataset as stored bytes. docs/format-hdf5.md specifies them.
#pragma once

#include <thb/thb.hpp>

#include <algorithm>
#include <cmath>

namespace thb::hdf5 {

/// The values that readers of a dataset take for missing.
struct Missing {
  std::vector<double> values = {};
  Interval valid = {-HUGE_VAL, HUGE_VAL};  ///< So is everything outside this range.
  /// No sample enters or leaves one of these, since some reader would then mask or sign it
  /// otherwise. There are at most 7. The filter's parameters have no place for them.
  std::vector<Interval> fences = {};

  bool lists(double value) const { return std::ranges::find(values, value) != values.end(); }
  bool has_range() const { return valid.lo > -HUGE_VAL || valid.hi < HUGE_VAL; }
  bool operator()(double value) const {
    return value < valid.lo || value > valid.hi || lists(value);
  }
};

struct EncodedChunk {
  Bytes bytes = {};
  double max_error = 0;  ///< As in Info.
  double reached_error = 0;
};

/// Missing samples come back exactly, and no other sample becomes missing. options.nodata is
/// ignored. If `samples` is shorter than the dataset's chunks on some axis, options.metadata must
/// hold the one sample that pads it.
EncodedChunk encode_chunk(const Array& samples, const Missing& missing, CompressOptions options);

/// The same for a whole chunk in C order. Where it hangs over the edge of the dataset, or is not
/// written yet, HDF5 has padded it with one value. That padding is not coded.
Bytes encode_padded_chunk(const View& chunk, const Missing& missing, CompressOptions options);

/// Fills a whole chunk in C order, padding included.
void decode_chunk(ByteSpan stored, const MutableView& chunk, int threads);

}  // namespace thb::hdf5
