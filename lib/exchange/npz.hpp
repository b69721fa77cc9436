// NumPy archives, for SciPy's B-splines.
#pragma once

#include <thb/thb.hpp>

namespace thb::exchange {

/// The tensor-product B-spline that equals a .thb file's function.
Bytes write_npz(ByteSpan file, const DecompressOptions& decoding = {});

}  // namespace thb::exchange
