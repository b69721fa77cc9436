// Predicted corrections: each sample's distance from the spline is predicted from those decoded
// before it, and the miss is coded in whole steps.
#pragma once

#include "codec/field.hpp"
#include "entropy/symbol_coder.hpp"

namespace thb::codec {

/// How misses become whole numbers.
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

  /// For values of `lattice`, or for their distances from a spline.
  static Steps of(const Lattice& lattice, bool from_spline);
};

/// The two streams of a block.
struct BlockCoder {
  BitCoder decisions;
  SymbolCoder symbols;

  bool decoding() const { return decisions.decoding(); }
};

/// How hard an encoder works at its predictors.
struct PredictionSettings {
  int reach = 1;        ///< 0 to 2: how many neighbours a prediction reads.
  bool classes = true;  ///< Rehearse the block, and learn weights for each kind of surroundings.
};

/// One block of every channel. On entry an encoder's grids hold the distances to code, and both
/// sides' hold NaN at holes, if there may be any. On return they hold the decoded distances.
template <class Real>
struct PredictedBlock {
  std::span<const Grid<Real>> channels;
  Steps steps;
  bool holes = false;
  bool centred = false;  ///< A spline was subtracted, so the distances are around 0.
  PredictionSettings settings = {};
};

/// For blocks of at least two rows and two columns: stored weights, a whole diagonal at a time.
template <class Real>
void code_wavefront(BlockCoder& coder, const PredictedBlock<Real>& block);

/// For any other block, as one line: filters that adapt as they go, on many segments of it at a
/// time.
template <class Real>
void code_segments(BlockCoder& coder, const PredictedBlock<Real>& block);

/// A typical value of a grid that is not centred, which predictions start from.
template <class Real>
Real code_start(BitCoder& coder, const Grid<Real>& grid);

}  // namespace thb::codec
