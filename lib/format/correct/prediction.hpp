// Predicted corrections: each sample is predicted from the spline and from the samples decoded
// before it, and the residual is coded in whole steps.
#pragma once

#include "format/correct/cells.hpp"
#include "format/entropy/symbol_coder.hpp"
#include "format/field.hpp"

namespace thb::codec {

/// How residuals become whole numbers.
struct Steps {
  enum class Kind : std::uint8_t {
    whole,   ///< Predictions are rounded to whole numbers first.
    even,    ///< Steps of one size.
    floats,  ///< Steps from float to float, but none smaller than `size`, a power of two.
  };

  Kind kind = Kind::even;
  double size = 1;
  double low = 0;  ///< Predictions and results stay in this range.
  double high = 0;
  int mantissa_bits = 0;  ///< Of the floats.

  static Steps of(const Lattice& lattice);
};

/// The two streams of a block.
struct BlockCoder {
  BitCoder decisions;
  SymbolCoder symbols;

  bool decoding() const { return decisions.decoding(); }
};

template <class Real>
std::vector<Grid<Real>> grids_of(const std::vector<Buffer<Real>>& buffers) {
  return {buffers.begin(), buffers.end()};
}

template <class Real>
class PredictionChooser;

/// One block of every channel.
template <class Real>
struct PredictedBlock {
  /// On entry an encoder's hold the samples, and both sides' hold NaN at holes, if there may be
  /// any. On return they hold the decoded values.
  std::span<const Grid<Real>> channels;
  std::span<const Grid<Real>> splines;  ///< Empty, or the spline under each channel.
  Steps steps;
  bool holes = false;
  bool stamped = false;  ///< The splines' last bits tell the samples that they carry.
  bool linked = false;   ///< As in Frame.
  const PredictionChooser<Real>* chooser = nullptr;  ///< An encoder's.
  /// Of a signal. A decoder knows only this length, so another is for trials.
  std::size_t shortest_segment = 2048;
};

/// For blocks of at least two rows and two columns: stored weights, a whole diagonal at a time.
template <class Real>
void code_wavefront(BlockCoder& coder, const PredictedBlock<Real>& block);

/// For any other block, as one line: filters that adapt as they go, on many segments of it at a
/// time.
template <class Real>
void code_segments(BlockCoder& coder, const PredictedBlock<Real>& block);

/// For any block: one sample at a time, a hundred times slower, and learning all the while.
template <class Real>
void code_serial(BlockCoder& coder, const PredictedBlock<Real>& block);

/// About the working memory that it takes.
std::size_t serial_bytes(const Extent& block);

template <class Real>
void code_predicted(BlockCoder& coder, bool serial, const PredictedBlock<Real>& block) {
  if (serial) return code_serial(coder, block);
  const Extent extent = block.channels[0].extent;
  if (!coder.decoding()) coder.symbols.room(volume(extent) * block.channels.size());
  extent[0] > 1 && extent[1] > 1 ? code_wavefront(coder, block) : code_segments(coder, block);
}

/// A typical value of a grid, which predictions start from if there is no spline.
template <class Real>
Real code_start(BitCoder& coder, const Grid<Real>& grid);

}  // namespace thb::codec
