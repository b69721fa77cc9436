// A frame is one coded volume: its header, and where its streams lie.
#pragma once

#include "codec/format/value_map.hpp"
#include "codec/v1/details.hpp"

namespace thb::codec::v1 {

enum class Corrections : std::uint8_t { none, direct, listed, serial, wavefront };

inline bool uses_tables(Corrections corrections) {
  return corrections == Corrections::listed || corrections == Corrections::wavefront;
}

struct FrameHeader {
  static constexpr std::size_t kMaxMixed = 8;
  static constexpr double kMixingUnit = 1.0 / 127;

  ValueMap map;
  std::optional<ByteSpan> rungs = {};  ///< Of the map, still coded, as they may be many.
  std::array<int, 3> degree = {};
  int finest = 0;  ///< No finer scale has details.
  int head = 0;    ///< Scales from this one up share a stream; finer ones are cut into blocks.
  bool detail_tables = false;  ///< Those blocks use fixed tables.
  double step = 1;             ///< Of the details, in working units.
  Corrections corrections = Corrections::none;
  int order = 0;  ///< Of the corrections' predictor.
  bool specials = false;
  /// Empty, or a row for each channel: its weights on the coded splines.
  std::vector<std::int8_t> mixing = {};
};

/// The blocks of a scale finer than the head.
Tiling detail_blocks(const spline::GridSpace& space, const FrameHeader& header, int scale);

Tiling sample_blocks(const Extent& extent);

/// `Stream` is Bytes while encoding and ByteSpan while decoding.
template <class Stream>
struct Frame {
  struct DetailBlock {
    Stream mesh;
    Stream values;
  };
  struct SampleBlock {
    Stream specials;
    Stream decisions;  ///< Adaptively coded corrections or predictors, then the mends.
    Stream symbols;
  };

  FrameHeader header;
  DetailBlock head;
  Stream detail_tables;
  std::vector<std::vector<DetailBlock>> blocks;  ///< By scale.
  Stream correction_tables;
  std::vector<SampleBlock> samples;
};

/// `shape` gives the type, the extent and the channels.
Frame<ByteSpan> read_frame(ByteReader& in, const Volume& shape);

/// The spline at the samples of `box`, for each channel.
template <class Real>
std::vector<Buffer<Real>> evaluate_spline(const GridBasis& basis, const FrameHeader& header,
                                          std::span<const Details<Real>> channels, const Box& box);

/// Replaces each grid by a combination of them all, with a row of `matrix` for each.
template <class Real>
void mix_channels(std::span<const double> matrix, std::span<const Grid<Real>> grids);

}  // namespace thb::codec::v1
