// Reads format 1's corrections, which take one block from the spline to values within the bound.
//
// Each channel holds the spline on entry, with NaN at special samples, and the result on return.
#pragma once

#include "format/v1/frame.hpp"

namespace thb::codec::v1 {

/// Of the kind that `header` names.
template <class Real>
void read_corrections(BitCoder& coder, SymbolCoder& symbols, const FrameHeader& header,
                      std::span<const Grid<Real>> channels);

/// Predicts each distance from decoded neighbours, with weights and probabilities that are learnt
/// on the way. `order`, from 0 to 2, sets how many neighbours.
template <class Real>
void read_serial(BitCoder& coder, const ValueMap& map, int order,
                 std::span<const Grid<Real>> channels);

/// Predicts with stored weights, a whole diagonal at a time. `order` is 0 or 1.
void read_wavefront(BitCoder& coder, SymbolCoder& symbols, const ValueMap& map, int order,
                    std::span<const Grid<float>> channels);

/// The predictors work on runs of planes, each plane using the two before it. A run is the channels
/// of a flat block, or else one channel's slices.
template <class Real>
std::vector<std::vector<Grid<Real>>> plane_runs(std::span<const Grid<Real>> channels) {
  Box slice = whole(channels[0].extent);
  const std::size_t depth = slice[2].end;
  if (depth == 1) return {{channels.begin(), channels.end()}};
  std::vector<std::vector<Grid<Real>>> runs;
  for (const auto& channel : channels) {
    auto& run = runs.emplace_back();
    for (std::size_t z = 0; z < depth; ++z) {
      slice[2] = {z, z + 1};
      run.push_back(channel.part(slice));
    }
  }
  return runs;
}

/// A neighbour that a predictor reads: `back` planes earlier, and (x, y) away.
struct Tap {
  int back = 0;
  int x = 0;
  int y = 0;
};

}  // namespace thb::codec::v1
