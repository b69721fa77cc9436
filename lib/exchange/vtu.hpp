// VTK's unstructured grids, for ParaView.
#pragma once

#include <thb/thb.hpp>

namespace thb::exchange {

/// The mesh of a .thb file, with the point data "value" and the cell data "level".
Bytes write_vtu(ByteSpan file, const DecompressOptions& decoding = {});

}  // namespace thb::exchange
