// PNG, JPEG, EXIF data, and the checks that stand before stb_image.
#include "io/image/image.hpp"
#include "fuzz/readers.hpp"

void thb::fuzz::run(ByteSpan input) {
  const std::string_view ending = io::recognise(input);
  const bool stb =
      ending == "bmp" || ending == "gif" || ending == "hdr" || ending == "psd" || ending == "tga";
  if (!stb && ending != "png" && ending != "jpg") return;
  io::Dataset dataset = io::thb_picture()->read(input, kOptions);
  require_round_trip(dataset, io::Format::tiff);
  if (dataset.array.dtype == Dtype::u16) io::apply_palette(dataset);
  require_round_trip(dataset, stb ? io::Format::tga : io::Format::png);
  io::apply_palette(dataset);
  require_round_trip(dataset, io::Format::bmp);
}
