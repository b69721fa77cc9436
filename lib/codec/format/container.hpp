// The outer layer of a .thb file: signature, version, tagged sections and a checksum.
#pragma once

#include <thb/thb.hpp>

namespace thb::codec {

inline constexpr int kFormatVersion = 2;

/// Exactly one of `samples` and `spline` is present.
struct Sections {
  std::optional<ByteSpan> samples = {};  ///< From compress.
  std::optional<ByteSpan> spline = {};   ///< From Spline::save.
  ByteSpan metadata = {};
  int version = kFormatVersion;  ///< Of a file that was read.
};

/// Whether `file` starts like a .thb file of any version.
bool has_signature(ByteSpan file);

Bytes write_container(const Sections& sections);

/// Checks the signature, version and checksum. The result points into `file`.
Sections read_container(ByteSpan file);

/// Recomputes the checksum at the end of `file`, so that tests and fuzzers can get past it.
void seal(std::span<std::uint8_t> file);

}  // namespace thb::codec
