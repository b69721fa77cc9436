#include "encode/exact_layers.hpp"

#include <thb/parallel.hpp>

#include "format/labels.hpp"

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

double size_to_beat(const ExactTrial& trial, const Coded& best) {
  return static_cast<double>(std::min(best.size(), trial.most_bytes));
}

void try_labels(const Volume& samples, const ExactTrial& trial, Coded& best) {
  constexpr int kExcerptBits = 16;
  if (samples.channels * size_of(samples.dtype) > kLabelBytes) return;
  if (volume(samples.extent) > 4 << kExcerptBits) {
    const Volume some = excerpt(samples, Tiling::of(samples.extent, kExcerptBits));
    if (scaled_up(encode_labels(some).size(), some, samples) > 4 * size_to_beat(trial, best))
      return;
  }
  Bytes bytes = code_blocks(samples, label_blocks(samples.extent), trial.threads, encode_labels);
  if (bytes.size() < best.size())
    best = Coded::of({.coding = Coding::labels, .bytes = std::move(bytes)}, samples.channels);
}

/// Zstandard's higher levels take a second for a few megabytes.
int final_level(Effort effort, std::size_t bytes) {
  constexpr std::size_t kSmall = 1 << 17, kMiddling = 1 << 20;
  if (effort == Effort::best) return 17;
  return effort == Effort::fast || bytes > kMiddling ? 3 : bytes > kSmall ? 9 : 17;
}

/// Returns the least size that it found or expects.
double try_packed(const Volume& samples, const Patterns& patterns, const ExactTrial& trial,
                  Coded& best) {
  constexpr int kTrialLevel = 1;
  constexpr std::size_t kExcerptBytes = 1 << 17;
  const std::size_t place = samples.channels * size_of(samples.dtype);
  const Volume some = excerpt(
      samples, consecutive_blocks(samples.extent, std::max<std::size_t>(kExcerptBytes / place, 1)));
  std::array<double, 3> sizes = {};
  for (const Filter filter : {Filter::none, Filter::shuffled, Filter::differenced}) {
    sizes[static_cast<int>(filter)] =
        filter == Filter::shuffled && place == 1
            ? INFINITY
            : scaled_up(pack(some, filter, kTrialLevel).size(), some, samples);
  }
  const double smallest = std::ranges::min(sizes);
  double least = smallest;
  const bool patterned =
      patterns.labels || patterns.repeats || patterns.shared || trial.effort == Effort::best;
  for (const Filter filter : {Filter::none, Filter::shuffled, Filter::differenced}) {
    // What higher levels and a longer reach may gain: repeats of whole samples, above all.
    const double usual = patterned ? 1.15 : 1.02;
    const double gain = !patterned || filter != Filter::none ? usual : patterns.repeats ? 8 : 2;
    const double size = sizes[static_cast<int>(filter)];
    if (size > gain * size_to_beat(trial, best) || size > gain / usual * smallest) continue;
    const int level = final_level(trial.effort, samples.bytes());
    Bytes bytes = code_blocks(samples, packed_blocks(samples), trial.threads,
                              [&](const Volume& block) { return pack(block, filter, level); });
    least = std::min(least, static_cast<double>(bytes.size()));
    if (bytes.size() < best.size())
      best = Coded::of({.coding = Coding::packed, .filter = filter, .bytes = std::move(bytes)},
                       samples.channels);
  }
  return least;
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

void try_exact_layers(const Volume& samples, const Patterns& patterns, const ExactTrial& trial,
                      Coded& best) {
  // Labels take a microsecond for each sample that is not inside an area. So unless time is no
  // object, a large array needs a sign that its repeats are worth much.
  constexpr std::size_t kSmall = 1 << 17;
  constexpr std::size_t kCheapBits = 12;
  const bool affordable =
      trial.effort == Effort::best || volume(samples.extent) <= kSmall || patterns.labels;
  const double packed = try_packed(samples, patterns, trial, best);
  // Where Zstandard beats the field there are repeats, whatever the draws said.
  const bool wanted =
      patterns.labels || patterns.repeats || best.layers[0].coding == Coding::packed;
  const bool promising =
      packed < 1.5 * size_to_beat(trial, best) && 8 * best.size() < kCheapBits * samples.samples();
  if (wanted && (affordable || promising)) try_labels(samples, trial, best);
}

}  // namespace thb::codec
