#include "io/picture/picture.hpp"

namespace thb::io {
namespace {

Dataset read_picture(ByteSpan file, const ReadOptions& options) {
  const std::string_view ending = recognise(file);
  const auto read = ending == "png"   ? read_png
                    : ending == "jpg" ? read_jpeg
                    : ending == "bmp" ? read_bmp
                    : ending == "gif" ? read_gif
                    : ending == "hdr" ? read_hdr
                    : ending == "psd" ? read_psd
                                      : read_tga;
  Dataset dataset = read(file, options);
  mark_alpha(dataset);
  return dataset;
}

}  // namespace

const Codec* thb_picture() {
  static constexpr Codec kCodec = {read_picture, write_png};
  return &kCodec;
}

}  // namespace thb::io
