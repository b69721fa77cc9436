// The spline of a frame: its header, and the streams of its mesh and details.
#pragma once

#include <thb/bytes.hpp>

#include "format/details/details.hpp"

namespace thb::codec {

struct SplineHeader {
  static constexpr std::size_t kMaxMixed = 16;
  static constexpr double kMixingUnit = 1.0 / 127;

  spline::GridSpace space;
  int levels = 1;       ///< No further one has details.
  int head = 1;         ///< This many levels share a stream. Finer ones are cut into blocks,
  int block_bits = 18;  ///< of about 2^block_bits entries,
  bool tables = false;  ///< whose bands may use tables.
  BandModel::Kind model = BandModel::Kind::plain;  ///< Of adaptively coded bands.
  double step = 1;                                 ///< Of the details, in working units.
  /// Empty, or a row for each channel: its weights on the coded splines.
  std::vector<std::int8_t> mixing = {};
  /// For the last level of the head and each finer one: the RMS error left without those after it,
  /// over `step`, as codes for size_for. Format 1 has none.
  std::vector<std::uint8_t> errors = {};

  /// Of a level past the head.
  Tiling blocks(int level) const;

  /// Reads and checks the degrees. `extent` is the field's.
  static SplineHeader read_degrees(ByteReader& in, const Extent& extent);
  void read_mixing(ByteReader& in, std::size_t channels);
};

/// The two streams of a block: Bytes while encoding, and ByteSpan while decoding.
template <class Stream>
struct Block {
  Stream decisions;  ///< A block of details has its mesh here.
  Stream symbols;
};

template <class Stream>
struct CodedSpline {
  SplineHeader header;
  Block<Stream> head = {};
  std::vector<std::vector<Block<Stream>>> blocks = {};  ///< By level; none for those of the head.
};

/// A window of the spline, for each channel.
template <class Real>
std::vector<Buffer<Real>> evaluate_spline(const GridBasis& basis, const SplineHeader& header,
                                          std::span<const Details<Real>> channels,
                                          const SplineWindow& window);

/// Replaces each grid by a combination of them all, with a row of `matrix` for each.
template <class Real>
void mix_channels(std::span<const double> matrix, std::span<const Grid<Real>> grids);

}  // namespace thb::codec
