// The outer layer of a .thb file: signature, version, tagged sections and checksums.
#pragma once

#include <thb/file.hpp>

#include "format/header.hpp"

namespace thb::codec {

/// A file has one body: a spline, samples of format 1, or a header and parts.
struct Sections {
  /// Steps of the first axis that were cut into parts together. Only a stream lists them.
  struct Slab {
    Range steps;
    std::size_t first_part = 0;
  };

  int version = kFormatVersion;
  std::optional<ByteSpan> spline = {};       ///< From Spline::save.
  std::optional<ByteSpan> old_samples = {};  ///< From compress, in format 1.
  ByteSpan metadata = {};
  Header header = {};
  std::vector<ByteSpan> parts = {};  ///< Each ends in its checksum; see checked_part.
  std::uint64_t seed = 0;            ///< Of those checksums.
  std::vector<Slab> slabs = {};
  ByteSpan tail = {};         ///< What follows a stream's last whole slab.
  bool damaged_tail = false;  ///< It is more than a writer leaves that stops at any moment.

  /// Of the array.
  std::vector<Range> region_of(std::size_t part) const;
};

/// A file whose body is the spline.
Bytes write_container(const Sections& sections);

/// Writes a compressed file from start to end, so that `sink` may be a pipe.
class PartWriter {
 public:
  /// Writes all that comes before the parts.
  PartWriter(const Header& header, ByteSpan metadata, ByteSink sink);

  /// Goes on after the last whole slab of a stream.
  PartWriter(const Sections& stream, ByteSink sink);

  /// In a stream, this comes before each slab's parts. `sizes` are theirs.
  void start_slab(std::size_t steps, std::span<const std::size_t> sizes);

  /// Call it for each part of the header's Partition, or of the slab's, in order.
  void write(ByteSpan part);

  void write_slab(std::size_t steps, std::span<const Bytes> parts);
  void end_stream();

 private:
  ByteSink sink_;
  bool with_lengths_ = false;
  std::uint64_t seed_ = 0;
  std::uint64_t parts_ = 0;
  std::uint64_t steps_ = 0;
};

/// Checks the signature, the version, and every checksum but those of several parts. The result
/// points into `file`.
Sections read_container(ByteSpan file);

/// A part's bytes, once its checksum has matched.
ByteSpan checked_part(const Sections& sections, std::size_t index);

}  // namespace thb::codec
