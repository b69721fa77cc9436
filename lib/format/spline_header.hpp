// The header of a fitted file's body, which both formats share.
#pragma once

#include <thb/bytes.hpp>

#include "spline/fitted.hpp"

namespace thb::codec {

struct FittedHeader {
  bool coded = true;    ///< Whether the three streams are those of format 2.
  bool lifted = false;  ///< The coefficients are those of lifted_coefficients.hpp.
  std::size_t channels = 1;
  double max_error = 0;
  double reached_error = 0;
  std::optional<spline::GridLayout> grid = {};  ///< Without its mask.
  std::vector<spline::Axis> axes = {};
  int levels = 1;
  ByteSpan mask = {};
  ByteSpan mesh = {};
  ByteSpan coefficients = {};
  std::size_t body_size = 0;
};

/// A body of format 2 around three coded streams, padded to at least `least_size` bytes.
Bytes write_spline_body(const spline::Fitted& fitted, ByteSpan mask, ByteSpan mesh,
                        ByteSpan coefficients, std::size_t least_size);

/// The result points into `body`.
FittedHeader parse_spline_body(ByteSpan body);

}  // namespace thb::codec
