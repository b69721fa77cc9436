// Reads the mask, mesh and coefficients of a fitted file of format 1. Nothing writes them any more.
#pragma once

#include "format/spline_header.hpp"

namespace thb::codec::v1 {

/// Its memory is bounded in proportion to the size of the body.
spline::Fitted read_spline_streams(FittedHeader header);

}  // namespace thb::codec::v1
