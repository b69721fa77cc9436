// The outer layer of a .thb file: signature, version, tagged sections and checksums.
#pragma once

#include <thb/file.hpp>

#include "format/header.hpp"

namespace thb::codec {

/// A file has one body: a spline, samples of format 1, or a header and parts.
struct Sections {
  int version = kFormatVersion;
  std::optional<ByteSpan> spline = {};       ///< From Spline::save.
  std::optional<ByteSpan> old_samples = {};  ///< From compress, in format 1.
  ByteSpan metadata = {};
  Header header = {};
  std::vector<ByteSpan> parts = {};  ///< Each ends in its checksum; see checked_part.
  std::uint64_t seed = 0;            ///< Of those checksums.
};

/// A file whose body is the spline.
Bytes write_container(const Sections& sections);

/// Writes a compressed file from start to end, so that `sink` may be a pipe.
class PartWriter {
 public:
  /// Writes all that comes before the parts.
  PartWriter(const Header& header, ByteSpan metadata, ByteSink sink);

  /// Call it for each part of the header's Partition, in order.
  void write(ByteSpan part);

 private:
  ByteSink sink_;
  bool single_ = false;
  std::uint64_t seed_ = 0;
};

/// Checks the signature, the version, and every checksum but those of several parts. The result
/// points into `file`.
Sections read_container(ByteSpan file);

/// A part's bytes, once its checksum has matched.
ByteSpan checked_part(const Sections& sections, std::size_t index);

}  // namespace thb::codec
