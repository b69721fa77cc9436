// stb_image believes a header, pads a short file with zeros, and misreads some variants. So each
// format is looked over first, and handed to it in a form that it reads rightly.
#pragma once

#include "io/picture/picture.hpp"

namespace thb::io {

/// The picture in `file`, after checking the limits. `channels` 0 takes those that the file has.
/// The file needs at least a byte for each `most_pixels_per_byte`.
Array decode_with_stb(ByteSpan file, Dtype dtype, std::size_t channels,
                      std::uint64_t most_pixels_per_byte, const ReadOptions& options);

/// The longest run of PSD, TGA and Radiance HDR.
inline constexpr std::uint64_t kLongestRun = 128;

}  // namespace thb::io
