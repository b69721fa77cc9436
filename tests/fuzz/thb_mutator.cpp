// libFuzzer's mutator for .thb files. Changing bytes blindly mostly breaks a length, so that the
// file is refused at once, or grows the shape, so that it is slow. This one takes the file apart,
// changes one piece, and puts it together again.
#include <thb/samples.hpp>

#include <random>

#include "format/file.hpp"
#include "fuzz/fuzz.hpp"
#include "support/seal.hpp"

extern "C" std::size_t LLVMFuzzerMutate(std::uint8_t* data, std::size_t size, std::size_t room);

namespace thb::fuzz {
namespace {

using namespace codec;
using Random = std::minstd_rand;

Bytes mutated(ByteSpan bytes, std::size_t growth = 32) {
  Bytes changed(bytes.begin(), bytes.end());
  changed.resize(bytes.size() + growth);
  if (!changed.empty())
    changed.resize(LLVMFuzzerMutate(changed.data(), bytes.size(), changed.size()));
  return changed;
}

/// Changes a byte or a few, and no length. Headers come first, so early bytes are the likelier.
void overwrite(std::span<std::uint8_t> bytes, Random& random) {
  if (bytes.empty()) return;
  const std::size_t reach = std::min<std::size_t>(bytes.size(), std::size_t{8} << random() % 10);
  const std::span<std::uint8_t> few = bytes.subspan(random() % reach);
  LLVMFuzzerMutate(few.data(), std::min<std::size_t>(few.size(), 1 + random() % 4),
                   std::min<std::size_t>(few.size(), 4));
}

void shrink(std::vector<std::size_t>& shape) {
  while (sample_count(shape) > most_samples()) *std::ranges::max_element(shape) /= 2;
}

void change_header(Header& header, Random& random) {
  Info& info = header.info;
  const auto length = [&] { return 1 + random() % (std::size_t{2} << random() % 8); };
  const unsigned choice = random() % 5;
  if (choice == 0)
    info.dtype = static_cast<Dtype>(random() % (static_cast<int>(Dtype::boolean) + 1));
  if (choice == 1 && info.shape.size() < 6) info.shape.insert(info.shape.begin(), 1 + random() % 3);
  if (info.shape.empty()) return;
  if (choice == 2) info.channels = !info.channels;
  if (choice >= 3) info.shape[random() % info.shape.size()] = length();
  info.channel_errors.clear();
}

void change_layer(CodedLayer& layer, Random& random) {
  const unsigned choice = random() % 16;
  if (choice == 0) {
    layer = {static_cast<Coding>(random() % (static_cast<int>(Coding::lines) + 1)),
             layer.channels,
             layer.word,
             {},
             false,
             false,
             layer.bytes};
  } else if (choice == 1 && is_field(layer.coding)) {
    bool& flag = random() % 2 == 0 ? layer.holes : layer.mends;
    flag = !flag;
  } else if (choice < 6) {
    layer.bytes = mutated(layer.bytes);
  } else {
    overwrite(layer.bytes, random);
  }
}

/// A part of `shape` with the layers of `part`, of which one may be changed.
Bytes refitted(const Part& part, const Header& header, std::span<const std::size_t> shape,
               bool changed, Random& random) {
  std::vector<CodedLayer> layers;
  layers.reserve(part.layers.size());
  for (const Layer& layer : part.layers) {
    layers.push_back({layer.coding, layer.channels, layer.word, layer.filter, layer.holes,
                      layer.mends, Bytes(layer.bytes.begin(), layer.bytes.end())});
  }
  if (changed) change_layer(layers[random() % layers.size()], random);
  const std::size_t axes = long_axes(shape, header.info.channels).size();
  return write_part(header, 0, axes > 3 ? 1 + random() % (axes - 2) : 0, part.fills, layers);
}

Bytes mutate_parts(const File& file, Random& random) {
  Header header = file.sections().header;
  if (random() % 8 == 0) change_header(header, random);
  shrink(header.info.shape);
  header.stream = header.info.shape.size() > (header.info.channels ? 1 : 0) && random() % 32 == 0;
  const Partition partition = header.parts();
  const std::size_t chosen = random() % std::max<std::size_t>(partition.size(), 1);
  std::vector<Bytes> parts(partition.size());
  for (std::size_t i = 0; i < parts.size(); ++i) {
    parts[i] = refitted(file.part(i % file.part_count()), header, shape_of(partition[i]),
                        i == chosen, random);
  }
  ByteWriter out;
  PartWriter writer(header, file.sections().metadata, [&](ByteSpan bytes) { out.raw(bytes); });
  if (header.stream) {
    for (auto slabs = 1 + random() % 2; slabs > 0; --slabs)
      writer.write_slab(header.info.shape[0], parts);
    if (random() % 2 == 0) writer.end_stream();
  } else {
    for (const Bytes& part : parts) writer.write(part);
  }
  return std::move(out.bytes);
}

/// The body of a fitted file, or of format 1, with its new length before it.
Bytes mutate_body(ByteSpan file, ByteSpan body, Random& random) {
  Bytes changed(body.begin(), body.end());
  if (random() % 4 == 0) {
    changed = mutated(body);
  } else {
    overwrite(changed, random);
  }
  ByteWriter length;
  length.varint(body.size());
  ByteWriter out;
  out.raw(file.first(body.data() - file.data() - length.bytes.size()));
  out.sized(changed);
  out.fixed<std::uint64_t>(0);
  return std::move(out.bytes);
}

/// Format 1's body starts with a byte, the number of axes and their lengths.
Bytes with_small_shape(ByteSpan file, ByteSpan body, std::vector<std::size_t> shape) {
  shrink(shape);
  ByteReader in{body};
  ByteWriter changed;
  changed.raw(in.raw(1));
  changed.varint(in.varint());
  for (const std::size_t length : shape) {
    in.varint();
    changed.varint(length);
  }
  changed.raw(in.rest);
  ByteWriter out;
  out.raw(file.first(6));
  out.sized(changed.bytes);
  out.fixed<std::uint64_t>(0);
  return std::move(out.bytes);
}

Bytes mutate(Bytes bytes, Random& random) {
  test::seal(bytes);
  const File file(bytes);
  if (file.part_count() > 0) return mutate_parts(file, random);
  const Sections& sections = file.sections();
  if (sections.old_samples && sample_count(file.header().shape) > most_samples())
    return with_small_shape(bytes, *sections.old_samples, file.header().shape);
  return mutate_body(
      bytes, sections.spline.value_or(sections.old_samples.value_or(ByteSpan(bytes).last(1))),
      random);
}

}  // namespace
}  // namespace thb::fuzz

extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size,
                                               std::size_t room, unsigned seed) {
  thb::fuzz::Random random(seed);
  // Now and then the container itself is changed.
  if (random() % 16 == 0) return LLVMFuzzerMutate(data, size, room);
  try {
    const thb::Bytes file = thb::fuzz::mutate({data, data + size}, random);
    if (file.size() > room) return LLVMFuzzerMutate(data, size, room);
    std::ranges::copy(file, data);
    return file.size();
  } catch (const thb::Error&) {
    return LLVMFuzzerMutate(data, size, room);
  }
}
