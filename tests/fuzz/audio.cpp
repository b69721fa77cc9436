// WAV and FLAC.
#include "fuzz/fuzz.hpp"

void thb::fuzz::run(ByteSpan input) {
  if (!io::has_magic(input, "WAVE", 8) && !io::has_magic(input, "fLaC")) return;
  require_round_trip(io::parse_dataset({input.begin(), input.end()}, kOptions), io::Format::wav);
}
