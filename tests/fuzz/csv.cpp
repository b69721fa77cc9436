// Signals in CSV and TSV.
#include "fuzz/readers.hpp"

void thb::fuzz::run(ByteSpan input) {
  const io::Dataset dataset = io::read_csv({input.begin(), input.end()}, kOptions);
  require_metadata_survives(dataset.metadata);
  written(dataset, io::Format::csv);
  written(dataset, io::Format::tsv);
}
