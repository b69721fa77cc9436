// A frame is one coded field: its header, and where its streams lie.
#pragma once

#include "format/coded_spline.hpp"
#include "format/field.hpp"

namespace thb::codec {

enum class Corrections : std::uint8_t {
  none,
  direct,     ///< Each sample's distance from the spline, adaptively coded.
  listed,     ///< The same for few scattered samples, with tables.
  predicted,  ///< Predicted from decoded neighbours, with SIMD and tables.
  serial,     ///< Predicted one at a time, with weights and probabilities that adapt.
  rounded,    ///< Each sample's distance from the spline, coded a row at a time with tables.
};

inline bool predicts(Corrections corrections) {
  return corrections == Corrections::predicted || corrections == Corrections::serial;
}

/// Whether each sample follows from its neighbours. A spline under those is coarse and may lack any
/// feature, and a block of them is decoded whole.
inline bool chains_samples(Corrections corrections) {
  return predicts(corrections) || corrections == Corrections::rounded;
}

/// What a block of a marked frame has in place of `predicted` ones, if none of its cells is marked.
inline Corrections unpredicted(Corrections predicted) {
  return predicted == Corrections::serial ? Corrections::direct : Corrections::listed;
}

/// Whether its slices are single rows, as the lines of a plane give. It then has no spline.
inline bool is_lines(const Field& field) {
  return field.extent[1] == 1 && field.extent[2] > 1;
}

/// The largest step that a header can hold and that is not above `step`.
double storable_step(double step);

/// Sets the size of the blocks too.
void use_tables(SplineHeader& header, bool tables);

/// `Stream` is Bytes while encoding and ByteSpan while decoding.
template <class Stream>
struct Frame {
  Corrections corrections = Corrections::none;
  bool marked = false;      ///< Only some cells are predicted, and the spline carries the others.
  bool linked = false;      ///< A signal's channels are predicted from the values of earlier ones.
  std::vector<float> bias;  ///< Empty, or for each channel what is added to the corrected spline.
  std::optional<CodedSpline<Stream>> spline;
  std::vector<Block<Stream>> samples;  ///< Unless there are no corrections.
};

Bytes write_frame(const Frame<Bytes>& frame);
Frame<ByteSpan> read_frame(const Field& field, ByteSpan bytes);

}  // namespace thb::codec
