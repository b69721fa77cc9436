// .npy headers.
#include "fuzz/fuzz.hpp"

void thb::fuzz::run(ByteSpan input) {
  require_round_trip(io::read_npy({input.begin(), input.end()}, kOptions), io::Format::npy);
}
