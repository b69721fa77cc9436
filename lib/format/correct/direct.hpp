// Direct corrections: where the spline carries the data, the few samples that it misses.
#pragma once

#include "format/correct/prediction.hpp"
#include "format/frame.hpp"

namespace thb::codec {

/// The details of a spline, and a box of its samples.
template <class Real>
struct SplinePart {
  const GridBasis& basis;

  std::span<const Details<Real>> channels;
  Box box;
};

/// One block of every channel.
template <class Real>
struct CorrectedBlock {
  const Lattice& lattice;
  std::span<const Grid<Real>>
      wanted;  ///< The samples, with NaN at holes. Only an encoder has them.
  std::span<const Grid<Real>> values;  ///< The spline on entry, and the result on return.
  SplinePart<Real> spline;             ///< Listed corrections are likelier where it is busy.
  BandModel::Kind model = BandModel::Kind::quick;  ///< That of the spline's bands.
};

/// `kind` is direct or listed.
template <class Real>
void code_direct(BlockCoder& coder, Corrections kind, const CorrectedBlock<Real>& block);

/// Listed corrections read this many of the finest levels, in these boxes.
inline constexpr int kBusyLevels = 2;
Box busy_boxes(const spline::GridSpace& space, int level, Box samples);

}  // namespace thb::codec
