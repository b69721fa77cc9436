// TIFF pages, chunks and tags, and how the tags follow a region.
#include "fuzz/readers.hpp"

void thb::fuzz::run(ByteSpan input) {
  const io::Dataset dataset = io::thb_tiff()->read(input, kOptions);
  require_round_trip(dataset, io::Format::tiff);
  unless_refused([&] { written(dataset, io::Format::png); });
  require_round_trip(cut_by_a_third(dataset), io::Format::tiff);
}
