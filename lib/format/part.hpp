// A part is a volume that decodes on its own. Its channels are coded in layers of one or more.
#pragma once

#include "format/header.hpp"
#include "format/layout.hpp"
#include "format/packed.hpp"
#include "format/value_map.hpp"

namespace thb::codec {

enum class Coding : std::uint8_t {
  constant,  ///< One sample, which all the others equal bit for bit.
  raw,       ///< The samples, as Volume::packed_at lays them out.
  packed,
  labels,
  field,   ///< A field, with a value map for each channel.
  slices,  ///< A field of one channel, with a map for each slice.
  bands,   ///< A field whose slices are the channels. They share a map but for their ranges.
  lines,   ///< As slices, for the rows of one plane, or for its columns if they are longer.
};

inline bool is_field(Coding coding) {
  return coding >= Coding::field;
}

/// 64-bit integers that no map holds are two layers of 32-bit ones, the low one first.
enum class Word : std::uint8_t { all, low, low_signed, high };

/// The samples that a layer holds of `samples`.
Volume word_of(const Volume& samples, Word word);

/// `Stream` is Bytes while encoding and ByteSpan while decoding.
template <class Stream>
struct BasicLayer {
  Coding coding = Coding::raw;
  Range channels = {};
  Word word = Word::all;
  Filter filter = Filter::none;  ///< If packed.
  bool holes = false;            ///< Of a field: some samples have no working value,
  bool mends = false;            ///< or need a mend.
  Stream bytes = {};
};
using CodedLayer = BasicLayer<Bytes>;
using Layer = BasicLayer<ByteSpan>;

struct Part {
  std::vector<Range> region;  ///< Of the array.
  double reached_error = 0;
  std::vector<double> fills;
  Layout layout;
  Volume shape;  ///< It has no data.
  std::vector<Layer> layers;

  static Part read(ByteSpan bytes, const Header& header, std::vector<Range> region);

  /// The type, the extent and the channels of one of the layers.
  Volume shape_of(const Layer& layer) const;
};

/// `fold` is 0 unless the part has more than three long axes.
Bytes write_part(const Header& header, double reached_error, std::size_t fold,
                 std::span<const double> fills, std::span<const CodedLayer> layers);

/// Each but the last follows its length.
void write_streams(ByteWriter& out, std::span<const Bytes> streams);
std::vector<ByteSpan> read_streams(ByteSpan bytes, std::size_t count);

/// What a field is of: its lattice, extent and channels. `shape` is the layer's.
Field field_of(Coding coding, const Volume& shape, std::span<const ValueMap> maps, bool holes);

/// The axis along which the lines of a plane run.
inline int line_axis(const Extent& extent) {
  return extent[1] > extent[0] ? 1 : 0;
}

/// Some samples of a field layer, in the field's extent and channels. `along` is its line_axis.
inline Volume field_samples(Coding coding, const Volume& samples, int along) {
  if (coding != Coding::lines) return coding == Coding::bands ? samples.stacked_bands() : samples;
  return {samples.data,
          samples.dtype,
          {samples.extent[along], 1, samples.extent[1 - along]},
          {samples.stride[along], samples.stride[2], samples.stride[1 - along]}};
}

inline Volume field_samples(Coding coding, const Volume& samples) {
  return field_samples(coding, samples, line_axis(samples.extent));
}

/// A layer that is a field, taken apart.
struct FieldLayer {
  Field field;
  bool by_slice = false;  ///< The maps are those of the field's slices, not of its channels.
  std::vector<ValueMap> maps;
  std::vector<ByteSpan> extras;  ///< By sample block, if there are holes or signs.
  std::vector<ByteSpan> mends;   ///< By sample block, if there are any.
  ByteSpan bytes;                ///< Of the field itself.

  static FieldLayer read(const Layer& layer, const Volume& shape, Allowance& allowance);

  bool has_signs() const { return maps[0].kind == ValueMap::Kind::logarithmic; }
};

/// The counterpart of FieldLayer::read. For bands, the map that they share comes before their own.
CodedLayer write_field_layer(Coding coding, std::span<const ValueMap> maps, const Field& field,
                             std::span<const Bytes> extras, std::span<const Bytes> mends,
                             ByteSpan frame);

}  // namespace thb::codec
