#include "format/decode/layers.hpp"

#include <thb/parallel.hpp>
#include <thb/samples.hpp>

#include "format/labels.hpp"
#include "format/sample_rows.hpp"

namespace thb::codec {
namespace {

/// How many blocks are in memory at once.
std::size_t blocks_at_once(std::size_t blocks, const Decoding& decoding) {
  return blocks > 1 ? std::min<std::size_t>(blocks, thread_count(decoding.options.threads)) : 1;
}

/// Turns a field's blocks into the samples of a window.
class SampleSink final : public FieldSink {
 public:
  /// `window` and `out` are in the field's extent and channels.
  SampleSink(const FieldLayer& layer, const Window& window, const Volume& out, bool mended)
      : layer_(layer),
        blocks_(sample_blocks(layer.field)),
        window_(window),
        out_(out),
        mended_(mended && !layer.mends.empty()),
        extras_(layer.extras.size()) {}

  void mark_holes(std::size_t block, std::span<const Working> channels) override {
    const BlockExtras& extras = extras_of(block);
    for (std::size_t c = 0; c < extras.holes.size(); ++c) extras.holes[c].mark(channels[c]);
  }

  void write(std::size_t block, const Box& part, std::span<const Working> channels) override {
    const Box wanted = intersect(part, window_.box);
    if (volume(extent_of(wanted)) == 0) return;
    const Box in_block = relative_to(blocks_[block], wanted);
    const Volume target = out_.part(relative_to(window_.box, wanted));
    const BlockExtras& extras = extras_of(block);

    Mask no_signs;
    std::vector<MappedChannel> mapped;
    for (std::size_t c = window_.channels.begin; c < window_.channels.end; ++c) {
      mapped.push_back({&layer_.maps[c], part_of(channels[c], relative_to(part, wanted))});
      if (!layer_.has_signs()) continue;
      const bool blank = extras.negative[c].data == nullptr;
      if (blank && no_signs.data == nullptr) no_signs = Mask(extent_of(blocks_[block]));
      mapped.back().negative = (blank ? no_signs : extras.negative[c]).part(in_block);
    }
    layer_.by_slice ? store_slices(mapped[0], wanted[2].begin, target)
                    : store_working(mapped, target);

    if (mended_)
      apply_mends(layer_.mends[block], shape_of(block), {in_block, window_.channels}, target);
    for (std::size_t c = 0; c < target.channels && layer_.field.holes; ++c)
      extras.holes[window_.channels.begin + c].restore(in_block, target.channel(c));
    if (!extras_.empty()) extras_[block].reset();
  }

 private:
  Volume shape_of(std::size_t block) const {
    return {.dtype = out_.dtype,
            .extent = extent_of(blocks_[block]),
            .channels = layer_.field.channels};
  }

  /// They are decoded on the first call, and kept until the block is written.
  const BlockExtras& extras_of(std::size_t block) {
    if (extras_.empty()) return no_extras_;
    std::optional<BlockExtras>& extras = extras_[block];
    if (extras) return *extras;
    BlockExtras& fresh = extras.emplace();
    fresh.holes.resize(layer_.field.holes ? layer_.field.channels : 0);
    fresh.negative.resize(layer_.has_signs() ? layer_.field.channels : 0);
    BitCoder coder(layer_.extras[block]);
    fresh.code(coder, shape_of(block));
    return fresh;
  }

  void store_slices(const MappedChannel& all, std::size_t first, const Volume& target) const {
    Box slice = whole(target.extent);
    for (std::size_t z = 0; z < target.extent[2]; ++z) {
      slice[2] = {z, z + 1};
      const MappedChannel one{&layer_.maps[first + z], part_of(all.working, slice),
                              all.negative.part(slice)};
      store_working({&one, 1}, target.part(slice));
    }
  }

  const FieldLayer& layer_;
  Tiling blocks_;
  Window window_;
  Volume out_;
  bool mended_;
  std::vector<std::optional<BlockExtras>> extras_;
  BlockExtras no_extras_;
};

void decode_field_layer(const Layer& layer, const Volume& shape, Window window, const Volume& out,
                        const Decoding& decoding) {
  const FieldLayer parsed = FieldLayer::read(layer, shape, decoding.allowance);
  if (layer.coding == Coding::bands)
    window = {{window.box[0], window.box[1], window.channels}, {0, 1}};
  const int along = line_axis(shape.extent);
  if (layer.coding == Coding::lines)
    window.box = {window.box[along], {0, 1}, window.box[1 - along]};
  if (!parsed.extras.empty()) {
    const Tiling blocks = sample_blocks(parsed.field);
    constexpr std::size_t kMasks = 2;  // For each sample, in all but odd blocks.
    decoding.allowance.require(kMasks * volume(blocks.block) * parsed.field.channels *
                               blocks_at_once(blocks.meeting(window.box).size(), decoding));
  }
  const DecompressOptions& options = decoding.options;
  SampleSink sink(parsed, window, field_samples(layer.coding, out, along), !options.smooth);
  decode_field(parsed.field, parsed.bytes,
               {window.box, options.smooth, options.levels, options.threads, decoding.stage},
               decoding.allowance, sink);
}

/// `decode` gives a block's samples, with `place` bytes for each place.
template <class Decode>
void decode_blocks(const Layer& layer, const Volume& shape, const Tiling& blocks, std::size_t place,
                   const Window& window, const Volume& out, const Decoding& decoding,
                   const Decode& decode) {
  const std::vector<ByteSpan> streams = read_streams(layer.bytes, blocks.size());
  const std::vector<std::size_t> numbers = blocks.meeting(window.box);
  decoding.allowance.require(2 * place * volume(blocks.block) *
                             blocks_at_once(numbers.size(), decoding));
  parallel_for(numbers.size(), decoding.options.threads, [&](std::size_t i) {
    const Box box = blocks[numbers[i]];
    const Box wanted = intersect(box, window.box);
    const Volume block{.dtype = shape.dtype, .extent = extent_of(box), .channels = shape.channels};
    const auto held = decode(streams[numbers[i]], block);
    copy_volume(block.packed_at(held.data(), place)
                    .part(relative_to(box, wanted))
                    .some_channels(window.channels),
                out.part(relative_to(window.box, wanted)));
    decoding.stage.advance(1 / static_cast<double>(numbers.size()));
  });
}

void decode_layer(const Layer& layer, const Volume& shape, const Window& window, const Volume& out,
                  const Decoding& decoding) {
  const std::size_t size = size_of(shape.dtype);
  if (is_field(layer.coding)) return decode_field_layer(layer, shape, window, out, decoding);
  if (layer.coding == Coding::packed) {
    return decode_blocks(
        layer, shape, packed_blocks(shape), size * shape.channels, window, out, decoding,
        [&](ByteSpan stream, const Volume& block) { return unpack(stream, block, layer.filter); });
  }
  if (layer.coding == Coding::labels) {
    require_intact(size * shape.channels <= kLabelBytes, "its labels are too long");
    return decode_blocks(layer, shape, label_blocks(shape.extent), kLabelBytes, window, out,
                         decoding, decode_labels);
  }
  const bool constant = layer.coding == Coding::constant;
  require_intact(layer.bytes.size() == (constant ? size : shape.bytes()),
                 "its stored samples do not fit its shape");
  Volume stored = shape.packed_at(layer.bytes.data());
  if (constant) {
    stored.stride = {};
    stored.channel_stride = 0;
  }
  copy_volume(stored.part(window.box).some_channels(window.channels), out);
  decoding.stage.advance(1);
}

void decode_window(const Part& part, const Window& window, const Volume& out,
                   const Decoding& decoding) {
  for (const Layer& layer : part.layers) {
    const Range wanted = intersect(layer.channels, window.channels);
    if (length(wanted) == 0) continue;
    const auto from = [&](Range range) {
      return Range{wanted.begin - range.begin, wanted.end - range.begin};
    };
    const double share = static_cast<double>(length(wanted)) / static_cast<double>(out.channels) /
                         (layer.word == Word::all ? 1 : 2);
    decode_layer(layer, part.shape_of(layer), {window.box, from(layer.channels)},
                 word_of(out.some_channels(from(window.channels)), layer.word),
                 {decoding.options, decoding.allowance, decoding.stage.part(share)});
  }
}

}  // namespace

void decode_part(const Part& part, std::span<const Range> region, const MutableView& out,
                 const Decoding& decoding) {
  const Window window = part.layout.window(region);
  if (!part.layout.folded() || sample_count(out.shape) == part.shape.samples()) {
    if (const auto target = part.layout.volume_of({out.data, out.dtype, out.shape, out.strides}))
      return decode_window(part, window, *target, decoding);
  }
  // Along joined axes a region is not a box, so it is cut from the box around it.
  const std::size_t bytes =
      volume(extent_of(window.box)) * length(window.channels) * size_of(out.dtype);
  decoding.allowance.require(bytes);
  const Buffer<char> room({bytes, 1, 1});
  const auto [held, wanted] = part.layout.hold(room.data, out.dtype, region);
  decode_window(part, window, held, decoding);
  copy_samples(wanted, out);
}

}  // namespace thb::codec
