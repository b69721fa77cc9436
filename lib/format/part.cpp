#include "format/part.hpp"

#include <thb/samples.hpp>

namespace thb::codec {
namespace {

// A layer's first byte, from the lowest bit: coding (3), not the last (1), word (2), options (2).
constexpr int kNotLast = 8;
constexpr int kWordShift = 4;
constexpr int kOptionShift = 6;
enum FieldOption : std::uint8_t { kHoles = 1, kMends = 2 };

Word word_in(int first_byte) {
  return static_cast<Word>(first_byte >> kWordShift & 3);
}

bool is_low(Word word) {
  return word == Word::low || word == Word::low_signed;
}

Layer read_layer(ByteReader& in, Range left) {
  const int first = in.fixed<std::uint8_t>();
  const int options = first >> kOptionShift;
  Layer layer{static_cast<Coding>(first % kNotLast), left, word_in(first)};
  const int most = is_field(layer.coding)           ? kHoles | kMends
                   : layer.coding == Coding::packed ? static_cast<int>(Filter::differenced)
                                                    : 0;
  require_intact(options <= most, "a layer is of no known kind");
  if (is_field(layer.coding)) {
    layer.holes = (options & kHoles) != 0;
    layer.mends = (options & kMends) != 0;
  } else {
    layer.filter = static_cast<Filter>(options);
  }
  if ((first & kNotLast) != 0) layer.channels.end = left.begin + 1 + in.varint(length(left) - 1);
  layer.bytes = (first & kNotLast) != 0 ? in.sized() : in.raw(in.rest.size());
  return layer;
}

/// The ends of a band's range are stored as the distance of their bits from the last band's.
void write_range(ByteWriter& out, const ValueMap& map, const ValueMap& before) {
  for (const auto end : {&ValueMap::least, &ValueMap::greatest}) {
    out.varint(zigzag(bit_distance(bits_of(map.*end, map.dtype), bits_of(before.*end, map.dtype),
                                   size_of(map.dtype))));
  }
}

void read_range(ByteReader& in, ValueMap& map) {
  for (const auto end : {&ValueMap::least, &ValueMap::greatest})
    map.*end = value_of(bits_of(map.*end, map.dtype) + unzigzag(in.varint()), map.dtype);
  require_range(map.least, map.greatest, map.dtype);
}

std::vector<ValueMap> read_band_maps(ByteReader& in, const Volume& shape, Allowance& allowance,
                                     const ValueMap& shared) {
  require_intact(shared.codebook.empty() && shape.channels <= in.rest.size(),
                 "a layer of bands is out of range");
  allowance.require(shape.channels * sizeof(ValueMap));
  std::vector<ValueMap> maps;
  for (ValueMap map = shared; maps.size() < shape.channels; maps.push_back(map))
    read_range(in, map);
  return maps;
}

}  // namespace

Volume word_of(const Volume& samples, Word word) {
  if (word == Word::all) return samples;
  Volume half = samples;
  const bool is_signed =
      word == Word::high ? samples.dtype == Dtype::i64 : word == Word::low_signed;
  half.dtype = is_signed ? Dtype::i32 : Dtype::u32;
  if (word == Word::high && half.data != nullptr) half.data += sizeof(std::uint32_t);
  return half;
}

Part Part::read(ByteSpan bytes, const Header& header, std::vector<Range> region) {
  const Info& info = header.info;
  ByteReader in{bytes};
  Part part;
  part.reached_error = header.read_reached(in);
  part.fills = header.read_fills(in);
  std::vector<std::size_t> lengths = thb::shape_of(region);
  const std::size_t axes = long_axes(lengths, info.channels).size();
  const std::size_t fold = axes > 3 ? 1 + in.varint(axes - 3) : 0;
  part.region = std::move(region);
  part.layout = Layout(std::move(lengths), info.channels, fold);
  part.shape = part.layout.shape(info.dtype);

  // Low words run ahead of the high ones, which then catch up.
  const bool has_words = info.dtype == Dtype::i64 || info.dtype == Dtype::u64;
  std::size_t done = 0, low_done = 0;
  while (done < part.shape.channels) {
    const Word word = word_in(ByteReader(in).fixed<std::uint8_t>());
    const Range left =
        word == Word::high ? Range{done, low_done} : Range{low_done, part.shape.channels};
    require_intact(length(left) > 0 && (word == Word::all ? done == low_done : has_words),
                   "its layers do not fit its channels");
    const Layer& layer = part.layers.emplace_back(read_layer(in, left));
    if (word != Word::high) low_done = layer.channels.end;
    if (!is_low(word)) done = layer.channels.end;
  }
  require_intact(in.rest.empty(), "a part goes on after its last layer");
  return part;
}

Volume Part::shape_of(const Layer& layer) const {
  Volume own = word_of(shape, layer.word);
  own.channels = length(layer.channels);
  return own;
}

Bytes write_part(const Header& header, double reached_error, std::size_t fold,
                 std::span<const double> fills, std::span<const CodedLayer> layers) {
  constexpr std::size_t kRoom = 24;
  std::size_t size = kRoom;
  for (const CodedLayer& layer : layers) size += layer.bytes.size() + kRoom;
  ByteWriter out;
  out.bytes.reserve(size);
  header.write_reached(out, reached_error);
  header.write_fills(out, fills);
  if (fold > 0) out.varint(fold - 1);
  for (const CodedLayer& layer : layers) {
    const bool last = &layer == &layers.back();
    const int options =
        static_cast<int>(layer.filter) | (layer.holes ? kHoles : 0) | (layer.mends ? kMends : 0);
    out.fixed<std::uint8_t>(static_cast<int>(layer.coding) | (last ? 0 : kNotLast) |
                            static_cast<int>(layer.word) << kWordShift | options << kOptionShift);
    if (!last) out.varint(length(layer.channels) - 1);
    last ? out.raw(layer.bytes) : out.sized(layer.bytes);
  }
  return std::move(out.bytes);
}

void write_streams(ByteWriter& out, std::span<const Bytes> streams) {
  for (const Bytes& stream : streams)
    &stream == &streams.back() ? out.raw(stream) : out.sized(stream);
}

std::vector<ByteSpan> read_streams(ByteSpan bytes, std::size_t count) {
  ByteReader in{bytes};
  std::vector<ByteSpan> streams;
  while (streams.size() + 1 < count) streams.push_back(in.sized());
  streams.push_back(in.rest);
  return streams;
}

Field field_of(Coding coding, const Volume& shape, std::span<const ValueMap> maps, bool holes) {
  const Volume samples = field_samples(coding, shape);
  Field field{samples.extent, samples.channels, maps[0].lattice(), holes};
  for (const ValueMap& map : maps) {
    field.lattice.low = std::min(field.lattice.low, map.low());
    field.lattice.high = std::max(field.lattice.high, map.high());
  }
  return field;
}

FieldLayer FieldLayer::read(const Layer& layer, const Volume& shape, Allowance& allowance) {
  const Coding coding = layer.coding;
  const bool map_by_slice = coding == Coding::slices || coding == Coding::lines;
  require_intact((coding != Coding::field || shape.channels <= Field::kMaxChannels) &&
                     (!map_by_slice || shape.channels == 1) &&
                     (coding < Coding::bands || shape.extent[2] == 1),
                 "a field does not fit its layer");
  ByteReader in{layer.bytes};
  FieldLayer parsed;
  parsed.by_slice = coding != Coding::field;
  const std::size_t count = coding == Coding::field ? shape.channels
                            : map_by_slice          ? field_samples(coding, shape).extent[2]
                                                    : 1;
  while (parsed.maps.size() < count) {
    parsed.maps.push_back(ValueMap::read(in, shape.dtype, shape.samples() / count, allowance));
    require_intact(share_a_lattice(parsed.maps[0], parsed.maps.back()), "a field's maps disagree");
  }
  parsed.field = field_of(layer.coding, shape, parsed.maps, layer.holes);
  if (layer.coding == Coding::bands)
    parsed.maps = read_band_maps(in, shape, allowance, parsed.maps[0]);
  if (is_large_plane(parsed.field)) parsed.field.large_blocks = in.varint(1) != 0;

  const std::size_t blocks = sample_blocks(parsed.field).size();
  while ((layer.holes || parsed.has_signs()) && parsed.extras.size() < blocks)
    parsed.extras.push_back(in.sized());
  while (layer.mends && parsed.mends.size() < blocks) parsed.mends.push_back(in.sized());
  parsed.bytes = in.rest;
  return parsed;
}

CodedLayer write_field_layer(Coding coding, std::span<const ValueMap> maps, const Field& field,
                             std::span<const Bytes> extras, std::span<const Bytes> mends,
                             ByteSpan frame) {
  ByteWriter out;
  for (std::size_t i = 0; i < maps.size(); ++i) {
    if (coding == Coding::bands && i > 0) {
      write_range(out, maps[i], maps[i - 1]);
    } else {
      maps[i].write(out);
    }
  }
  if (is_large_plane(field)) out.varint(field.large_blocks ? 1 : 0);
  for (const Bytes& stream : extras) out.sized(stream);
  const bool mended = !std::ranges::all_of(mends, [](const Bytes& block) { return block.empty(); });
  for (std::size_t i = 0; i < mends.size() && mended; ++i) out.sized(mends[i]);
  out.raw(frame);
  return {.coding = coding, .holes = field.holes, .mends = mended, .bytes = std::move(out.bytes)};
}

}  // namespace thb::codec
