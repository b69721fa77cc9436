// WAV and FLAC.
#include "fuzz/readers.hpp"

void thb::fuzz::run(ByteSpan input) {
  if (!io::has_magic(input, "WAVE", 8) && !io::has_magic(input, "fLaC")) return;
  const io::Dataset dataset = io::parse_dataset({input.begin(), input.end()}, kOptions);
  require_round_trip(dataset, io::Format::wav);
  require_round_trip(dataset, io::Format::flac);
}
