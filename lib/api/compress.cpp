#include "api/size_search.hpp"
#include "base/arithmetic.hpp"
#include "encode/array.hpp"

namespace thb {

ArraySource source_of(const View& samples) {
  View all = samples;
  all.strides = checked_strides(samples);
  return {all.dtype, all.shape, all.channels,
          [all](std::span<const Range> region) { return cut(all, region); }};
}

Info compress(const ArraySource& source, const CompressOptions& options, const ByteSink& sink) {
  const StandardArithmetic arithmetic;
  if (asks_for_size(options)) return compress_to_size(source, options, sink);
  codec::ArrayEncoder encoder(codec::start_header(source, options), options);
  encoder.encode(source, sink);
  return encoder.header().info;
}

Bytes compress(const View& samples, const CompressOptions& options) {
  Bytes file;
  compress(source_of(samples), options, [&](ByteSpan bytes) {
    // With room for a checksum, a single part is copied only once.
    if (file.size() < bytes.size()) file.reserve(file.size() + bytes.size() + 8);
    file.insert(file.end(), bytes.begin(), bytes.end());
  });
  return file;
}

}  // namespace thb
