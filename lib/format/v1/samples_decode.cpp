#include <thb/parallel.hpp>
#include <thb/samples.hpp>

#include "format/v1/frame_decoder.hpp"
#include "format/v1/samples.hpp"

namespace thb::codec::v1 {

SamplesBody::SamplesBody(ByteSpan body) : SamplesBody(ByteReader{body}) {}

SamplesBody::SamplesBody(ByteReader in)
    : header(SamplesHeader::read(in)), arrangement(header.info.shape, header.info.channels) {
  const Info& info = header.info;
  shape = arrangement.first_volume(nullptr, info.dtype, info.shape,
                                   std::vector<std::ptrdiff_t>(info.shape.size()));
  if (header.storage == Storage::frames) {
    for (std::size_t i = arrangement.depth(info.shape); i > 0; --i) {
      const ByteSpan start = in.rest;
      read_frame(in, shape);
      frames.push_back(start.first(start.size() - in.rest.size()));
    }
  } else {
    const std::uint64_t count = header.storage == Storage::raw ? sample_count(info.shape) : 1;
    stored = in.raw(count * size_of(info.dtype));
  }
  require_intact(in.rest.empty(), "it goes on after its last stream");
}

Frame SamplesBody::frame(std::size_t index) const {
  ByteReader in{frames[index]};
  return read_frame(in, shape);
}

void decode_samples(const SamplesBody& body, std::span<const Range> region, const MutableView& out,
                    const Decoding& decoding) {
  const Info& info = body.header.info;
  if (sample_count(out.shape) == 0) return;
  if (body.header.storage != Storage::frames) {
    auto strides = checked_strides({body.stored.data(), info.dtype, info.shape});
    if (body.header.storage == Storage::constant) std::ranges::fill(strides, 0);
    const std::uint8_t* corner = body.stored.data();
    for (std::size_t a = 0; a < region.size(); ++a) corner += region[a].begin * strides[a];
    return copy_samples({corner, info.dtype, out.shape, strides}, out);
  }

  const Arrangement& arrangement = body.arrangement;
  Box box = whole(body.shape.extent);
  for (int a = 0; a < 3; ++a) {
    if (arrangement.spatial[a] != Arrangement::kNone) box[a] = region[arrangement.spatial[a]];
  }
  if (arrangement.channel != Arrangement::kNone && length(region.back()) < body.shape.channels) {
    // Channels are coded together, so a few of them are cut from all.
    std::vector<Range> wider(region.begin(), region.end());
    auto shape = out.shape;
    wider.back() = {0, shape.back() = body.shape.channels};
    decoding.allowance.require(std::uint64_t{sample_count(shape)} * size_of(info.dtype));
    Array all = make_array(info.dtype, shape);
    const auto strides = checked_strides(all.view());
    decode_samples(body, wider, {all.data.data(), info.dtype, shape, strides}, decoding);
    return copy_samples({all.data.data() + region.back().begin * size_of(info.dtype), info.dtype,
                         out.shape, strides},
                        out);
  }

  const std::size_t depth = arrangement.depth(out.shape);
  const Decoding each{decoding.options, decoding.allowance,
                      decoding.stage.part(1 / static_cast<double>(depth))};
  parallel_for(depth, decoding.options.threads, [&](std::size_t i) {
    Volume target = arrangement.first_volume(out.data, out.dtype, out.shape, out.strides);
    const auto position = arrangement.position(out.shape, i);
    std::size_t index = 0;
    for (std::size_t k = 0; k < position.size(); ++k) {
      const int axis = arrangement.stacked[k];
      target.data += static_cast<std::ptrdiff_t>(position[k]) * out.strides[axis];
      index = index * info.shape[axis] + region[axis].begin + position[k];
    }
    decode_frame(body.frame(index), body.shape.extent, box, target, each);
  });
}

}  // namespace thb::codec::v1
