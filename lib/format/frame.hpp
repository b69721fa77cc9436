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
};

inline bool predicts(Corrections corrections) {
  return corrections >= Corrections::predicted;
}

/// The largest step that a header can hold and that is not above `step`.
double storable_step(double step);

/// Sets the size of the blocks too.
void use_tables(SplineHeader& header, bool tables);

/// `Stream` is Bytes while encoding and ByteSpan while decoding.
template <class Stream>
struct Frame {
  Corrections corrections = Corrections::none;
  std::optional<CodedSpline<Stream>> spline;
  std::vector<Block<Stream>> samples;  ///< Unless there are no corrections.
};

Bytes write_frame(const Frame<Bytes>& frame);
Frame<ByteSpan> read_frame(const Field& field, ByteSpan bytes);

}  // namespace thb::codec
