// The layer that takes one block from the spline to values within the bound.
#pragma once

#include "codec/v1/frame.hpp"

namespace thb::codec::v1 {

/// One channel of a block, in working values.
template <class Real>
struct Channel {
  Grid<Real> wanted;  ///< The samples; only an encoder has them.
  Grid<Real> values;  ///< The spline on entry, NaN at special samples. The result on return.
};

/// Runs the kind of corrections that `header` names.
template <class Real>
void code_corrections(BitCoder& coder, SymbolCoder& symbols, const FrameHeader& header,
                      std::span<const Channel<Real>> channels);

/// Lists the samples that the spline misses.
void code_listed(BitCoder& coder, SymbolCoder& symbols, const ValueMap& map,
                 std::span<const Channel<float>> channels);

/// Predicts each distance from decoded neighbours, with weights and probabilities that are learnt
/// on the way. `order`, from 0 to 2, sets how many neighbours.
template <class Real>
void code_serial(BitCoder& coder, const ValueMap& map, int order,
                 std::span<const Channel<Real>> channels);

/// Predicts with stored weights, a whole diagonal at a time. `order` is 0 or 1.
void code_wavefront(BitCoder& coder, SymbolCoder& symbols, const ValueMap& map, int order,
                    std::span<const Channel<float>> channels);

/// The predictors work on runs of planes, each plane using the two before it. A run is the channels
/// of a flat block, or else one channel's slices.
template <class Real>
std::vector<std::vector<Channel<Real>>> plane_runs(std::span<const Channel<Real>> channels) {
  Box slice = whole(channels[0].values.extent);
  const std::size_t depth = slice[2].end;
  if (depth == 1) return {{channels.begin(), channels.end()}};
  std::vector<std::vector<Channel<Real>>> runs;
  for (const auto& channel : channels) {
    auto& run = runs.emplace_back();
    for (std::size_t z = 0; z < depth; ++z) {
      slice[2] = {z, z + 1};
      run.push_back({channel.wanted.part(slice), channel.values.part(slice)});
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
