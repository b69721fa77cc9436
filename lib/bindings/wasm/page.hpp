// The viewer with a file inside it.
#pragma once

#include <thb/thb.hpp>

#include <string_view>

namespace thb::wasm {

/// One HTML page that shows `file` under `name`. Refuses a file that is too large for the viewer.
Bytes page_with(ByteSpan file, std::string_view name);

}  // namespace thb::wasm
