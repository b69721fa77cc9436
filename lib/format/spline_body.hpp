// The body of a fitted file. docs/format-spline.md gives its bytes.
#pragma once

#include "spline/fitted.hpp"

namespace thb::codec {

/// Stores the spline exactly.
Bytes write_spline(const spline::Fitted& fitted);

/// Checks everything that it reads. Beyond a fixed allowance, its memory is within `max_bytes`,
/// and its memory and time are in proportion to the size of `body`. Lifted coefficients are limited
/// as a compressed file is, by an Allowance.
spline::Fitted read_spline(ByteSpan body, std::uint64_t max_bytes = DecompressOptions().max_bytes,
                           int threads = 1);

/// The fields of Info that the header gives: all but the version, metadata, levels and byte counts.
Info read_spline_header(ByteSpan body);

/// All of Info but the version and the metadata.
Info describe_spline(ByteSpan body, std::uint64_t max_bytes = DecompressOptions().max_bytes);

/// The samples of a fitted grid; any other spline gives Status::invalid_argument.
/// `region` has a checked range for every axis, and `out` the file's type and the region's shape.
void decode_spline_grid(ByteSpan body, std::span<const Range> region, const MutableView& out,
                        int threads, std::uint64_t max_bytes = DecompressOptions().max_bytes);

}  // namespace thb::codec
