// Text as pixels.
#pragma once

#include <thb/thb.hpp>

#include <string_view>

namespace thb::render {

/// The code points of `utf8`, with U+FFFD for what is invisible or not allowed in XML.
std::wstring printable(std::string_view utf8);

/// The ink of one character: `coverage` is [height][width], and lies at `left`, `top` from the
/// start of its line's baseline.
struct Glyph {
  int left = 0, top = 0, width = 0, height = 0;
  Bytes coverage = {};
};

struct Line {
  std::vector<Glyph> glyphs = {};
  double width = 0;
};

/// The bytes of DejaVu Sans, from the system's fonts.
Bytes read_font();

/// `size` is the height of an em, as in SVG.
Line typeset(ByteSpan font, std::string_view utf8, double size);

}  // namespace thb::render
