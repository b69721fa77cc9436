// compress, decompress and info.
#include "codec/file.hpp"

#include <thb/thb.hpp>

#include "codec/encode/array.hpp"

namespace thb {

Bytes compress(const View& samples, const CompressOptions& options) {
  return codec::encode_array(samples, options);
}

Array decompress(ByteSpan file, const DecompressOptions& options) {
  return codec::File(file).decode(options);
}

void decompress(ByteSpan file, const MutableView& out, const DecompressOptions& options) {
  codec::File(file).decode(out, options);
}

Info info(ByteSpan file) {
  return info(file, {});
}

Info info(ByteSpan file, const DecompressOptions& options) {
  return codec::File(file).describe(options);
}

}  // namespace thb
