#include "fuzz/fuzz.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  thb::fuzz::unless_refused([&] { thb::fuzz::run({data, size}); });
  return 0;
}
