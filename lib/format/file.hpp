// A .thb file of any kind and format, parsed once.
#pragma once

#include <thb/callback.hpp>

#include "format/container.hpp"
#include "format/part.hpp"

namespace thb::codec {

namespace v1 {
struct SamplesBody;
}

/// It borrows the file's bytes, which may be a memory map: of a file with several parts, only
/// their lengths and the parts that are asked for are read. Any number of threads may use one.
class File {
 public:
  /// Checks the header, and the whole file unless it has several parts.
  explicit File(ByteSpan bytes);

  const Sections& sections() const { return sections_; }

  /// What the header alone gives: no degrees, levels, byte counts or metadata. In format 2 there is
  /// no reached error either, nor a finite `max_error` for PSNR and pointwise targets.
  const Info& header() const { return header_; }

  /// Checks and describes the whole file, within the options' `max_bytes`.
  Info describe(const DecompressOptions& options = {}) const { return describe(options, true); }

  /// The same, but of a compressed file without its levels, whose meshes take long to decode.
  Info outline(const DecompressOptions& options = {}) const { return describe(options, false); }

  /// The options' region, checked and with a range for every axis.
  std::vector<Range> region(const DecompressOptions& options) const;

  /// As thb::decompress.
  Array decode(const DecompressOptions& options) const;
  void decode(const MutableView& out, const DecompressOptions& options) const;

  /// Decodes the options' region part by part into one reused buffer. The slabs follow each other
  /// in C order. `max_bytes` applies to the whole region.
  void decode_slabs(const DecompressOptions& options, const SlabSink& sink) const;

  /// Of a compressed file of format 2; others have none.
  std::size_t part_count() const { return sections_.parts.size(); }

  /// Checks a part and lists its layers. FieldLayer::read then gives a layer's field and its maps,
  /// which are `offset + unit * working` unless they are tables or logarithmic.
  Part part(std::size_t index) const;

  /// As Reader::patches and Reader::predicted.
  std::vector<Patch> patches(PatchKind kind, const DecompressOptions& options = {}) const;

 private:
  Info describe(const DecompressOptions& options, bool levels) const;

  /// Calls visit(index, common, stage) for each part that has samples in common with `region`.
  void for_each_part(std::span<const Range> region, const Stage& stage,
                     Callback<std::size_t, const std::vector<Range>&, const Stage&> visit) const;

  Sections sections_;
  Info header_;
  std::shared_ptr<const v1::SamplesBody> old_body_;
};

}  // namespace thb::codec
