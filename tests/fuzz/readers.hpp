// What the targets for the readers of other formats share.
#pragma once

#include "fuzz/fuzz.hpp"
#include "io/formats.hpp"
#include "io/restore.hpp"

namespace thb::fuzz {

inline constexpr std::uint64_t kMaxBytes = 1 << 20;
inline const io::ReadOptions kOptions = {.max_bytes = kMaxBytes};

inline Bytes written(const io::Dataset& dataset, io::Format format) {
  Bytes file;
  io::write_dataset(dataset, format,
                    [&](ByteSpan bytes) { file.insert(file.end(), bytes.begin(), bytes.end()); });
  return file;
}

inline void require_metadata_survives(const io::Metadata& metadata) {
  require(io::unpack_metadata(io::pack_metadata(metadata), UINT64_MAX) == metadata);
}

/// Whatever was read can be stored, and reads back the same once it is written as `format`.
inline void require_round_trip(const io::Dataset& dataset, io::Format format) {
  require_metadata_survives(dataset.metadata);
  const Bytes file = written(dataset, format);
  try {
    require(io::parse_dataset(file).array.data == dataset.array.data);
  } catch (const Error&) {
    std::abort();
  }
}

/// Zeros, with the metadata for the last two thirds of each axis.
inline io::Dataset cut_by_a_third(io::Dataset dataset) {
  const std::vector<std::size_t> whole = dataset.array.shape;
  std::vector<Range> region(whole.size());
  for (std::size_t axis = 0; axis < whole.size(); ++axis)
    region[axis] = {whole[axis] / 3, whole[axis]};
  dataset.array = make_array(dataset.array.dtype, shape_of(region), dataset.array.channels);
  io::follow_region(dataset, whole, region);
  return dataset;
}

}  // namespace thb::fuzz
