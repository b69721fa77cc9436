#include "render/font.hpp"

#include <stb_truetype.h>
#include <pugixml.hpp>

#include <fstream>

namespace thb::render {

std::wstring printable(std::string_view utf8) {
  std::wstring codes = pugi::as_wide(std::string(utf8));
  for (wchar_t& code : codes) {
    const bool visible = (code >= ' ' && code <= '~') || (code >= 0xa0 && code < 0xd800) ||
                         (code >= 0xe000 && code < 0xfffe) || (code > 0xffff && code < 0x110000);
    if (!visible) code = 0xfffd;
  }
  return codes;
}

Bytes read_font() {
  // Debian and Ubuntu, Fedora, Arch, Alpine, and openSUSE.
  for (const char* folder : {"truetype/dejavu", "dejavu-sans-fonts", "TTF", "dejavu", "truetype"}) {
    std::ifstream in(std::string("/usr/share/fonts/") + folder + "/DejaVuSans.ttf",
                     std::ios::binary);
    Bytes font(std::istreambuf_iterator<char>(in), {});
    if (font.size() > 16 && stbtt_GetFontOffsetForIndex(font.data(), 0) == 0) return font;
  }
  throw Error(Status::bad_data,
              "a PNG plot needs the font DejaVu Sans; install fonts-dejavu-core, or write an SVG");
}

Line typeset(ByteSpan font, std::string_view utf8, double size) {
  stbtt_fontinfo face;
  if (stbtt_InitFont(&face, font.data(), 0) == 0) {
    throw Error(Status::bad_data, "the font DejaVu Sans is damaged");
  }
  const float scale = stbtt_ScaleForMappingEmToPixels(&face, static_cast<float>(size));
  Line line;
  for (const wchar_t code : printable(utf8)) {
    const int index = stbtt_FindGlyphIndex(&face, static_cast<int>(code));
    const int pen = static_cast<int>(line.width);
    const auto shift = static_cast<float>(line.width - pen);
    int left, top, right, bottom, advance;
    stbtt_GetGlyphBitmapBoxSubpixel(&face, index, scale, scale, shift, 0, &left, &top, &right,
                                    &bottom);
    Glyph glyph{pen + left, top, right - left, bottom - top};
    glyph.coverage.resize(glyph.width * glyph.height);
    stbtt_MakeGlyphBitmapSubpixel(&face, glyph.coverage.data(), glyph.width, glyph.height,
                                  glyph.width, scale, scale, shift, 0, index);
    line.glyphs.push_back(std::move(glyph));
    stbtt_GetGlyphHMetrics(&face, index, &advance, nullptr);
    line.width += advance * scale;
  }
  return line;
}

}  // namespace thb::render
