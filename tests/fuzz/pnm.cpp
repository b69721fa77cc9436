// PBM, PGM, PPM and PFM.
#include "fuzz/readers.hpp"

void thb::fuzz::run(ByteSpan input) {
  if (!io::has_magic(input, "P") || input.size() < 2) return;
  const io::Dataset dataset = io::read_pnm(input, kOptions);
  require_round_trip(dataset,
                     dataset.array.dtype == Dtype::f32 ? io::Format::pfm : io::Format::pnm);
}
