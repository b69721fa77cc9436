// The encoding of text. This module is the only part that sees ICU.
#pragma once

#include <cstddef>

namespace thb::io {

/// Such as "UTF-16LE". Null for UTF-8 and 8-bit code pages, whose bytes stay as they are.
extern "C" [[gnu::visibility("default")]] const char* thb_wide_encoding(const char* text,
                                                                        std::size_t size);

}  // namespace thb::io
