// NIfTI and FITS, also in gzip files, and how their headers follow a region.
#include "fuzz/readers.hpp"

void thb::fuzz::run(ByteSpan input) {
  const std::string_view ending = io::recognise(input);
  if (ending != "nii" && ending != "fits" && !io::has_magic(input, "\x1f\x8b")) return;
  const io::Dataset dataset = io::parse_dataset({input.begin(), input.end()}, kOptions);
  if (dataset.metadata.header.empty()) return;
  const io::Format format = io::format_named(dataset.ending);
  require_round_trip(dataset, format);
  require_round_trip(cut_by_a_third(dataset), format);
}
