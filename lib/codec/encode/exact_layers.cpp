#include "codec/encode/exact_layers.hpp"

#include "base/parallel.hpp"
#include "codec/format/labels.hpp"

namespace thb::codec {
namespace {

/// The block in the middle.
Volume excerpt(const Volume& samples, const Tiling& blocks) {
  const Extent counts = blocks.counts();
  return samples.part(
      blocks[counts[0] / 2 + counts[0] * (counts[1] / 2 + counts[1] * (counts[2] / 2))]);
}

/// What all the samples would take at the rate of `some`.
double scaled_up(std::size_t bytes, const Volume& some, const Volume& all) {
  return static_cast<double>(bytes) * static_cast<double>(all.samples()) /
         static_cast<double>(some.samples());
}

Bytes code_blocks(const Volume& samples, const Tiling& blocks, int threads,
                  const std::function<Bytes(const Volume&)>& code) {
  std::vector<Bytes> streams(blocks.size());
  parallel_for(streams.size(), threads,
               [&](std::size_t i) { streams[i] = code(samples.part(blocks[i])); });
  ByteWriter out;
  write_streams(out, streams);
  return std::move(out.bytes);
}

/// Zstandard's higher levels take a second for a few megabytes.
int final_level(Effort effort, std::size_t bytes) {
  constexpr std::size_t kSmall = 1 << 20;
  if (effort == Effort::fast) return 3;
  return effort == Effort::best || bytes <= kSmall ? 17 : 9;
}

}  // namespace

std::optional<Coded> constant_layer(const Volume& samples) {
  const std::size_t size = size_of(samples.dtype);
  const SampleBits first = load_bits(samples.data, size);
  const Volume rows = samples.with_long_rows();
  SampleBits differences = 0;
  with_bits(size, [&]<class Bits>(Bits) {
    for_each_row(rows.extent, [&](std::size_t y, std::size_t z) {
      for (std::size_t c = 0; c < rows.channels && differences == 0; ++c) {
        const char* row = rows.at(c, {0, y, z});
        for (std::ptrdiff_t x = 0; x < static_cast<std::ptrdiff_t>(rows.extent[0]); ++x)
          differences |= load_unaligned<Bits>(row + x * rows.stride[0]) ^ first;
      }
    });
  });
  if (differences != 0) return {};
  return Coded::of({.coding = Coding::constant, .bytes = Bytes(samples.data, samples.data + size)},
                   samples.channels);
}

Coded raw_layer(const Volume& samples) {
  Bytes bytes(samples.bytes());
  copy_volume(samples, samples.packed_at(bytes.data()));
  return Coded::of({.coding = Coding::raw, .bytes = std::move(bytes)}, samples.channels);
}

void try_labels(const Volume& samples, int threads, Coded& best) {
  constexpr int kExcerptBits = 16;
  if (samples.channels * size_of(samples.dtype) > kLabelBytes) return;
  if (volume(samples.extent) > 4 << kExcerptBits) {
    const Volume some = excerpt(samples, Tiling::of(samples.extent, kExcerptBits));
    if (scaled_up(encode_labels(some).size(), some, samples) >
        4.0 * static_cast<double>(best.size()))
      return;
  }
  Bytes bytes = code_blocks(samples, label_blocks(samples.extent), threads, encode_labels);
  if (bytes.size() < best.size())
    best = Coded::of({.coding = Coding::labels, .bytes = std::move(bytes)}, samples.channels);
}

void try_packed(const Volume& samples, Effort effort, int threads, Coded& best) {
  constexpr int kTrialLevel = 1;
  constexpr std::size_t kExcerptBytes = 1 << 20;
  constexpr double kGainOfHigherLevels = 1.6;
  const std::size_t place = samples.channels * size_of(samples.dtype);
  const Volume some = excerpt(samples, consecutive_blocks(samples.extent, kExcerptBytes / place));
  std::array<double, 3> sizes = {};
  for (const Filter filter : {Filter::none, Filter::shuffled, Filter::differenced}) {
    sizes[static_cast<int>(filter)] =
        filter == Filter::shuffled && place == 1
            ? INFINITY
            : scaled_up(pack(some, filter, kTrialLevel).size(), some, samples);
  }
  const auto smallest = std::ranges::min_element(sizes);
  for (const Filter filter : {Filter::none, Filter::shuffled, Filter::differenced}) {
    // Repeats of whole samples are what the higher levels find more of.
    const double size = sizes[static_cast<int>(filter)];
    const double gain = filter == Filter::none ? kGainOfHigherLevels : 1.15;
    if (size > gain * static_cast<double>(best.size()) || size > gain / 1.15 * *smallest) continue;
    const int level = final_level(effort, samples.bytes());
    Bytes bytes = code_blocks(samples, packed_blocks(samples), threads,
                              [&](const Volume& block) { return pack(block, filter, level); });
    if (bytes.size() < best.size())
      best = Coded::of({.coding = Coding::packed, .filter = filter, .bytes = std::move(bytes)},
                       samples.channels);
  }
}

}  // namespace thb::codec
