// Reader, decompress and info.
#include <thb/file.hpp>

#include "api/spline_impl.hpp"
#include "format/file.hpp"

namespace thb {

struct Reader::Impl : codec::File {
  using File::File;
};

Reader::Reader(ByteSpan file) : impl_(std::make_shared<Impl>(file)) {}

const Info& Reader::header() const {
  return impl_->header();
}

ByteSpan Reader::metadata() const {
  return impl_->sections().metadata;
}

Info Reader::info(const DecompressOptions& options) const {
  return impl_->describe(options);
}

Info Reader::outline(const DecompressOptions& options) const {
  return impl_->outline(options);
}

Array Reader::read(const DecompressOptions& options) const {
  return impl_->decode(options);
}

void Reader::read(const MutableView& out, const DecompressOptions& options) const {
  impl_->decode(out, options);
}

void Reader::read_slabs(const DecompressOptions& options, const SlabSink& sink) const {
  impl_->decode_slabs(options, sink);
}

Spline Reader::spline(const DecompressOptions& options) const {
  return open_spline(nullptr, *impl_, options);
}

std::vector<Patch> Reader::patches(const DecompressOptions& options) const {
  return impl_->patches(codec::PatchKind::mesh, options);
}

std::vector<Patch> Reader::predicted(const DecompressOptions& options) const {
  return impl_->patches(codec::PatchKind::predicted, options);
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
