// PNG, JPEG, and the checks that stand before stb_image.
#include "fuzz/fuzz.hpp"

void thb::fuzz::run(ByteSpan input) {
  if (io::has_magic(input, "\x89PNG")) {
    require_round_trip(io::read_png(input, kOptions), io::Format::png);
  } else if (io::has_magic(input, "\xff\xd8")) {
    require_round_trip(io::read_jpeg(input, kOptions), io::Format::png);
  } else if (io::is_stb_image(input)) {
    const io::Dataset dataset = io::read_stb_image(input, kOptions);
    require_round_trip(dataset, io::Format::tga);
    require_round_trip(dataset, io::Format::bmp);
  }
}
