// Measures how rough each cell of samples is at the bound.
#pragma once

#include "encode/task.hpp"

namespace thb::codec {

/// One channel, by cell. Entries are NaN where holes leave nothing to measure.
struct Roughness {
  static constexpr std::size_t kReach = 3;

  /// The mean distance of a sample from the mean of those kReach away along x and y, in steps of
  /// the corrections. Where it is well under a step, closed-loop prediction would draw patterns.
  Buffer<float> bend;
  Buffer<float> mean;  ///< Of the working values.
};

template <class Real>
std::vector<Roughness> measure_roughness(const Task& task);

}  // namespace thb::codec
