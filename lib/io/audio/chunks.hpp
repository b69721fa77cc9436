// What WAV and FLAC files hold beside their samples. libsndfile passes on only ten kinds of tags.
#pragma once

#include "io/formats.hpp"

namespace thb::io {

/// Also refuses a data chunk that runs past the end of the file, which libsndfile would shorten.
void read_wav_chunks(ByteSpan file, Dataset& dataset);
void read_flac_blocks(ByteSpan file, std::size_t channels, Metadata& metadata);

/// Each writes `file`, which libsndfile made, with the tags and the speaker layout added.
Losses write_wav_chunks(std::span<std::uint8_t> file, const Metadata& metadata, const Sink& sink);
Losses write_flac_blocks(ByteSpan file, std::size_t channels, const Metadata& metadata,
                         const Sink& sink);

}  // namespace thb::io
