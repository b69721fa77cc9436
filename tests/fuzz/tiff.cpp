// TIFF pages, chunks and tags.
#include "fuzz/fuzz.hpp"

void thb::fuzz::run(ByteSpan input) {
  require_round_trip(io::read_tiff(input, kOptions), io::Format::tiff);
}
