// .npy headers.
#include "fuzz/readers.hpp"

void thb::fuzz::run(ByteSpan input) {
  require_round_trip(io::read_npy({input.begin(), input.end()}, kOptions), io::Format::npy);
}
