// Stored metadata, and everything that trusts it once it is unpacked.
#include <thb/samples.hpp>

#include <array>

#include "fuzz/readers.hpp"
#include "io/restore.hpp"

void thb::fuzz::run(ByteSpan input) {
  constexpr std::array kFormats = {
      io::Format::png,  io::Format::ppm,  io::Format::bmp, io::Format::tiff, io::Format::nii,
      io::Format::fits, io::Format::flac, io::Format::wav, io::Format::csv,  io::Format::tsv};
  if (input.empty()) return;
  const io::Format format = kFormats[input[0] % kFormats.size()];
  std::vector<std::size_t> shape = {4, 3};
  if (format < io::Format::wav) shape.push_back(3);
  io::Dataset dataset{make_array(Dtype::u8, shape, true),
                      io::unpack_metadata(input.subspan(1), kMaxBytes)};
  io::clamp_to_depth(dataset);
  if (input[0] >= 128) {
    io::follow_region(dataset, std::vector<std::size_t>(shape.size(), 9),
                      std::vector<Range>(shape.size(), {1, 5}));
  }
  written(dataset, format);
}
