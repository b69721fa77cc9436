// Point files.
#include "io/table/points.hpp"
#include "fuzz/readers.hpp"

void thb::fuzz::run(ByteSpan input) {
  const Bytes file(input.begin(), input.end());
  const int dimensions = static_cast<int>(input.size() % 4);
  const io::Points points =
      dimensions == 0 ? io::parse_scattered(file) : io::parse_positions(file, dimensions);
  require(points.coordinates.size() == points.lines.size() * points.dimensions);
  require(points.values.size() == points.lines.size() * points.columns.values.size());
}
