// VTK's unstructured grids, for ParaView.
#pragma once

#include <thb/thb.hpp>

namespace thb::exchange {

/// The mesh of a .thb file, with the point data "value" and the cell data "level".
/// `positions` may name the channels that hold x, y and perhaps z. The cells then lie there, and
/// the point data "parameter" says where in the domain.
Bytes write_vtu(ByteSpan file, const DecompressOptions& decoding = {},
                std::span<const std::size_t> positions = {});

}  // namespace thb::exchange
