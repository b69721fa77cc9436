// G+Smo's XML for THB-splines.
#pragma once

#include <thb/thb.hpp>

namespace thb::exchange {

/// Whether `bytes` start like an XML document.
bool is_xml(ByteSpan bytes);

/// The .thb file of the document's first THB-spline. Its coordinates become channels.
Bytes read_gismo(ByteSpan xml);

using Note = std::function<void(const std::string&)>;

/// Calls `note` first if G+Smo itself cannot read the result. read_gismo can.
Bytes write_gismo(ByteSpan file, const DecompressOptions& decoding = {}, const Note& note = {});

}  // namespace thb::exchange
