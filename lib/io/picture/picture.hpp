// The formats of the picture module.
#pragma once

#include "io/formats.hpp"
#include "io/image/image.hpp"

namespace thb::io {

Dataset read_png(ByteSpan file, const ReadOptions& options);
Losses write_png(const Dataset& dataset, Format format, const Sink& sink);
Dataset read_jpeg(ByteSpan file, const ReadOptions& options);
Dataset read_bmp(ByteSpan file, const ReadOptions& options);
Dataset read_gif(ByteSpan file, const ReadOptions& options);
Dataset read_hdr(ByteSpan file, const ReadOptions& options);
Dataset read_psd(ByteSpan file, const ReadOptions& options);
Dataset read_tga(ByteSpan file, const ReadOptions& options);

}  // namespace thb::io
