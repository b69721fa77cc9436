// TIFF pages, chunks and tags, and how the tags follow a region.
#include <thb/samples.hpp>

#include "fuzz/fuzz.hpp"
#include "io/restore.hpp"

void thb::fuzz::run(ByteSpan input) {
  io::Dataset dataset = io::read_tiff(input, kOptions);
  require_round_trip(dataset, io::Format::tiff);
  unless_refused([&] { written(dataset, io::Format::png); });

  const std::vector<std::size_t> whole = dataset.array.shape;
  std::vector<Range> region;
  std::vector<std::size_t> shape;
  for (const std::size_t length : whole) {
    region.push_back({length / 3, length});
    shape.push_back(length - length / 3);
  }
  dataset.array = make_array(dataset.array.dtype, shape, dataset.array.channels);
  io::follow_region(dataset, whole, region);
  require_round_trip(dataset, io::Format::tiff);
}
