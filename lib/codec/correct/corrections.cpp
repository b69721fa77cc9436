#include "codec/correct/corrections.hpp"

#include "codec/correct/rows.hpp"

namespace thb::codec {
namespace {

template <class Real>
void code_predicted(BlockCoder& coder, const CorrectedBlock<Real>& block) {
  const Lattice& lattice = block.field.lattice;
  const Extent extent = block.channels[0].values.extent;
  std::vector<Buffer<Real>> storage;
  std::vector<Grid<Real>> distances;
  for (const auto& [wanted, values] : block.channels) {
    if (wanted.data != nullptr) {
      distances.push_back(wanted);
      if (block.from_spline) add_spline<Real>(lattice, wanted, -1, values, wanted);
    } else {
      distances.push_back(block.from_spline ? storage.emplace_back(extent) : values);
    }
  }
  const PredictedBlock<Real> predicted{distances, Steps::of(lattice, block.from_spline),
                                       block.field.holes, block.from_spline, block.settings};
  if (extent[0] > 1 && extent[1] > 1) {
    code_wavefront(coder, predicted);
  } else {
    code_segments(coder, predicted);
  }
  for (std::size_t c = 0; c < distances.size(); ++c) {
    const Grid<Real>& values = block.channels[c].values;
    if (block.from_spline) {
      add_spline<Real>(lattice, distances[c], 1, values, values);
    } else if (distances[c].data != values.data) {
      copy(distances[c], values);
    }
  }
}

}  // namespace

template <class Real>
void code_corrections(BlockCoder& coder, Corrections kind, const CorrectedBlock<Real>& block) {
  if (kind == Corrections::direct) code_direct(coder.decisions, block);
  if (kind == Corrections::listed) code_listed(coder, block);
  if (predicts(kind)) code_predicted(coder, block);
}

template void code_corrections(BlockCoder&, Corrections, const CorrectedBlock<float>&);
template void code_corrections(BlockCoder&, Corrections, const CorrectedBlock<double>&);

}  // namespace thb::codec
