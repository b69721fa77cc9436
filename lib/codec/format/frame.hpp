// A frame is one coded field: its header, and where its streams lie.
#pragma once

#include "codec/details/details.hpp"
#include "codec/field.hpp"

namespace thb::codec {

enum class Corrections : std::uint8_t {
  none,
  direct,     ///< Each sample's distance from the spline, adaptively coded.
  listed,     ///< The same for few scattered samples, with tables.
  predicted,  ///< Predicted from decoded neighbours, with SIMD and tables.
  serial,     ///< Predicted one at a time, with weights and probabilities that adapt.
};

inline bool predicts(Corrections corrections) {
  return corrections >= Corrections::predicted;
}

struct SplineHeader {
  static constexpr std::size_t kMaxMixed = 8;
  static constexpr double kMixingUnit = 1.0 / 127;

  std::array<int, 3> degree = {};
  int finest = 0;       ///< No finer scale has details.
  int head = 0;         ///< Scales from this one up share a stream; finer ones are cut into blocks.
  bool tables = false;  ///< Those blocks use tables.
  double step = 1;      ///< Of the details, in working units. It is a storable_step.
  /// Empty, or a row for each channel: its weights on the coded splines.
  std::vector<std::int8_t> mixing = {};
  /// For scales `finest` to `head`: the RMS error left without finer ones, over `step`, as codes
  /// for size_for.
  std::vector<std::uint8_t> errors = {};

  spline::GridSpace space(const Field& field) const {
    return spline::GridSpace::of(field.extent, degree);
  }
};

/// The largest step that a header can hold and that is not above `step`.
double storable_step(double step);

/// The blocks of a scale finer than the head.
Tiling detail_blocks(const spline::GridSpace& space, const SplineHeader& header, int scale);

/// `Stream` is Bytes while encoding and ByteSpan while decoding.
template <class Stream>
struct Frame {
  struct Block {
    Stream decisions;  ///< A block of details has its mesh here.
    Stream symbols;
  };

  Corrections corrections = Corrections::none;
  std::optional<SplineHeader> spline;
  Block head;
  std::vector<std::vector<Block>> details;  ///< By scale.
  std::vector<Block> samples;               ///< Unless there are no corrections.
};

Bytes write_frame(const Frame<Bytes>& frame);
Frame<ByteSpan> read_frame(const Field& field, ByteSpan bytes);

/// The spline at the samples of `box`, for each channel.
template <class Real>
std::vector<Buffer<Real>> evaluate_spline(const GridBasis& basis, const SplineHeader& header,
                                          std::span<const Details<Real>> channels, const Box& box);

/// Replaces each grid by a combination of them all, with a row of `matrix` for each.
template <class Real>
void mix_channels(std::span<const double> matrix, std::span<const Grid<Real>> grids);

}  // namespace thb::codec
