// The layer that takes one block from the spline to values within half a step.
#pragma once

#include "codec/correct/prediction.hpp"
#include "codec/format/frame.hpp"

namespace thb::codec {

/// One channel of a block, in working values.
template <class Real>
struct Channel {
  /// The samples, with NaN at holes. A decoder has only the NaN, and only if it predicts a field
  /// with holes. They may be overwritten.
  Grid<Real> wanted;
  Grid<Real> values;  ///< The spline on entry, if there is one. The result on return.
};

template <class Real>
struct CorrectedBlock {
  const Field& field;
  std::span<const Channel<Real>> channels;
  bool from_spline = true;
  /// For listed corrections: how busy the spline is in each cell of the block. See busy_cells.
  Grid<std::uint8_t> busy = {};
  PredictionSettings settings = {};
};

template <class Real>
void code_corrections(BlockCoder& coder, Corrections kind, const CorrectedBlock<Real>& block);

/// Corrections that do not depend on each other. Most distances from the spline that need one are
/// little more than half a step, so the first step is the shorter one.
template <class Real>
class DirectSteps {
 public:
  explicit DirectSteps(const Lattice& lattice)
      : size_(static_cast<Real>(Steps::of(lattice, true).size)),
        low_(static_cast<Real>(lattice.low)),
        high_(static_cast<Real>(lattice.high)) {}

  Real half() const { return size_ / 2; }

  /// 0 for NaN, and where the decoder's clamping is all that `value` needs.
  Real number(Real wanted, Real value) const {
    if (!(std::abs(wanted - std::min(std::max(value, low_), high_)) >= half())) return 0;
    const Real steps = std::nearbyint(std::abs(wanted - value) / size_ + kShortfall);
    return steps < kMost ? std::copysign(steps, wanted - value) : 0;
  }

  Real change(Real number) const { return size_ * (number - std::copysign(kShortfall, number)); }

 private:
  static constexpr Real kShortfall = 0.1875;
  static constexpr Real kMost = sizeof(Real) == 4 ? 0x1p20 : 0x1p60;
  Real size_, low_, high_;
};

/// The samples of a grid that are at least `limit` from those wanted, by cells of 64.
struct Misses {
  explicit Misses(const Extent& extent);

  Extent side;                  ///< Of a cell: 8 by 8, or 64 in a single row.
  Buffer<std::uint64_t> cells;  ///< A bit for each sample, x fastest.

  template <class Real>
  void find(const Grid<Real>& wanted, const Grid<Real>& values, Real limit);

  Extent place(const Extent& cell, std::size_t bit) const {
    return {cell[0] * side[0] + bit % side[0], cell[1] * side[1] + bit / side[0], cell[2]};
  }
};

inline constexpr std::uint8_t kBusyClasses = 12;
inline constexpr int kBusyScales = 2;

/// The boxes of a scale that busy_cells reads for these samples.
Box busy_boxes(const spline::GridSpace& space, int scale, Box samples);

/// For each cell of Misses in `box`: a class for the size of the finest details there.
template <class Real>
Buffer<std::uint8_t> busy_cells(const GridBasis& basis, int finest,
                                std::span<const Details<Real>> channels, const Box& box);

template <class Real>
void code_direct(BitCoder& coder, const CorrectedBlock<Real>& block);

template <class Real>
void code_listed(BlockCoder& coder, const CorrectedBlock<Real>& block);

}  // namespace thb::codec
