// A frame is one coded volume: its header, and where its streams lie.
#pragma once

#include "format/coded_spline.hpp"
#include "format/v1/ans.hpp"
#include "format/value_map.hpp"

namespace thb::codec::v1 {

enum class Corrections : std::uint8_t { none, direct, listed, serial, wavefront };

inline bool uses_tables(Corrections corrections) {
  return corrections == Corrections::listed || corrections == Corrections::wavefront;
}

struct FrameHeader {
  ValueMap map;
  std::optional<ByteSpan> codebook = {};  ///< Of the map, still coded, as they may be many.
  Corrections corrections = Corrections::none;
  int order = 0;  ///< Of the corrections' predictor.
  bool specials = false;
};

Tiling sample_blocks(const Extent& extent);

struct Frame {
  struct SampleBlock {
    ByteSpan specials;
    ByteSpan decisions;  ///< Adaptively coded corrections or predictors, then the mends.
    ByteSpan symbols;
  };

  FrameHeader header;
  CodedSpline<ByteSpan> spline;
  ByteSpan detail_tables;
  ByteSpan correction_tables;
  std::vector<SampleBlock> samples;
};

/// `shape` gives the type, the extent and the channels.
Frame read_frame(ByteReader& in, const Volume& shape);

/// Reads a band whose values use tables. They start as zeros.
void read_band(SymbolCoder& coder, const BandContext& context, const Grid<float>& values);

}  // namespace thb::codec::v1
