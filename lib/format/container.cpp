#include "format/container.hpp"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <algorithm>
#include <array>
#include <numeric>
#include <tuple>

namespace thb::codec {
namespace {

constexpr std::array<std::uint8_t, 4> kSignature = {0x89, 'T', 'H', 'B'};
constexpr std::size_t kStartSize = kSignature.size() + 1;

// A file of sections alone ends in a long checksum. A header and each part have a short one.
using LongSum = std::uint64_t;
using ShortSum = std::uint32_t;

// A reader skips unknown sections from kFirstOptional up, and refuses unknown ones below it.
enum Tag : std::uint8_t {
  kOldSamples = 1,
  kOldSpline = 2,
  kSplineTag = 3,
  kPartsTag = 4,  // It has no length, and takes the rest of the file.
  kFirstOptional = 0x80,
  kMetadata = 0x80
};

// A stream ends in a slab of no steps, the number of its steps, and a checksum.
constexpr std::size_t kEndSize = 1 + sizeof(std::uint64_t) + sizeof(ShortSum);

constexpr const char* kMismatch = "its checksum does not match, so it was changed or cut short";

std::uint64_t checksum(ByteSpan bytes, std::uint64_t seed = 0) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

template <class Sum>
ByteSpan before_sum(ByteSpan bytes) {
  require_intact(bytes.size() >= sizeof(Sum), "it ends too early");
  return bytes.first(bytes.size() - sizeof(Sum));
}

template <class Sum>
bool ends_in_sum(ByteSpan bytes, std::uint64_t seed) {
  const auto sum = static_cast<Sum>(checksum(before_sum<Sum>(bytes), seed));
  return ByteReader{bytes.last(sizeof sum)}.fixed<Sum>() == sum;
}

template <class Sum>
void check_sum_at_end(ByteSpan bytes, std::uint64_t seed) {
  require_intact(ends_in_sum<Sum>(bytes, seed), kMismatch);
}

ByteWriter start_file() {
  ByteWriter out;
  out.raw(kSignature);
  out.fixed<std::uint8_t>(kFormatVersion);
  return out;
}

void write_metadata(ByteWriter& out, ByteSpan metadata) {
  if (metadata.empty()) return;
  out.fixed(kMetadata);
  out.sized(metadata);
}

/// The bytes of each part of the slab that starts at `in`, and its steps.
std::pair<std::vector<std::size_t>, std::size_t> read_slab_head(ByteReader& in,
                                                                const Sections& sections) {
  const ByteSpan start = in.rest;
  const std::span shape = sections.header.info.shape;
  const std::size_t steps = in.varint(
      std::min<std::uint64_t>(kMaxSamples, SIZE_MAX) / sample_count(shape.subspan(1)) - shape[0]);
  require_intact(steps > 0, "a slab is empty");
  std::vector<std::size_t> sizes;
  for (const std::size_t count = sections.header.parts(steps).size(); sizes.size() < count;)
    sizes.push_back(in.varint(INT32_MAX) + sizeof(ShortSum));
  in.raw(sizeof(ShortSum));
  check_sum_at_end<ShortSum>(start.first(start.size() - in.rest.size()),
                             sections.seed + sections.parts.size());
  return {std::move(sizes), steps};
}

/// Takes slabs from the tail for as long as they are whole.
void read_slabs(Sections& sections) {
  std::size_t& length = sections.header.info.shape[0];
  while (!sections.tail.empty()) {
    ByteReader in{sections.tail};
    std::vector<std::size_t> sizes;
    std::size_t steps = 0;
    try {
      std::tie(sizes, steps) = read_slab_head(in, sections);
    } catch (const Error&) {
      // After a power cut, some file systems give zeros for what was not synced.
      sections.damaged_tail =
          in.rest.size() >= kEndSize && std::ranges::any_of(sections.tail, std::identity());
      return;
    }
    if (std::accumulate(sizes.begin(), sizes.end(), std::uint64_t{0}) > in.rest.size()) return;
    const std::size_t first = sections.parts.size();
    bool whole = true;
    for (const std::size_t size : sizes) sections.parts.push_back(in.raw(size));
    if (in.rest.empty() && sections.header.info.unfinished) {
      for (std::size_t i = first; i < sections.parts.size(); ++i)
        whole = whole && ends_in_sum<ShortSum>(sections.parts[i], sections.seed + i);
    }
    if (!whole) return sections.parts.resize(first);
    sections.slabs.push_back({{length, length + steps}, first});
    length += steps;
    sections.tail = in.rest;
  }
}

void read_stream(ByteSpan body, Sections& sections) {
  Info& info = sections.header.info;
  const ByteSpan end = body.last(std::min(body.size(), kEndSize));
  info.unfinished =
      end.size() < kEndSize || end[0] != 0 || !ends_in_sum<ShortSum>(end, sections.seed);
  sections.tail = info.unfinished ? body : body.first(body.size() - kEndSize);
  read_slabs(sections);
  if (info.unfinished) return;
  require_intact(
      sections.tail.empty() && ByteReader{end.subspan(1)}.fixed<std::uint64_t>() == info.shape[0],
      "its slabs do not lead to its end");
  sections.tail = end;
}

void read_parts(ByteSpan file, ByteReader in, Sections& sections) {
  sections.header = Header::read(in, sections.version);
  const std::size_t count = sections.header.parts().size();
  const std::size_t head = file.size() - in.rest.size();
  sections.seed = checksum(file.first(head));
  if (count == 1) {
    sections.parts = {in.rest};
    return check_sum_at_end<ShortSum>(in.rest, sections.seed);
  }
  in.raw(sizeof(ShortSum));
  check_sum_at_end<ShortSum>(file.first(head + sizeof(ShortSum)), 0);
  if (sections.header.stream) return read_stream(in.rest, sections);
  while (sections.parts.size() < count) sections.parts.push_back(in.sized());
  require_intact(in.rest.empty(), "it goes on after its last part");
}

/// Reads optional sections up to the first that is not.
void read_optional(ByteReader& in, Sections& sections) {
  while (!in.rest.empty() && in.rest[0] >= kFirstOptional) {
    const auto tag = in.fixed<std::uint8_t>();
    const ByteSpan payload = in.sized();
    if (tag == kMetadata) sections.metadata = payload;
  }
}

}  // namespace

std::vector<Range> Sections::region_of(std::size_t part) const {
  if (!header.stream) return header.parts()[part];
  const Slab& slab = std::ranges::upper_bound(slabs, part, {}, &Slab::first_part)[-1];
  std::vector<Range> region = header.parts(length(slab.steps))[part - slab.first_part];
  region[0] = {slab.steps.begin + region[0].begin, slab.steps.begin + region[0].end};
  return region;
}

Sections read_container(ByteSpan file) {
  if (!has_signature(file)) throw Error(Status::bad_data, "not a .thb file");
  ByteReader in{file.subspan(kSignature.size())};
  Sections sections{in.fixed<std::uint8_t>()};
  if (sections.version > kFormatVersion) {
    throw Error(Status::newer_format,
                "the file has the newer format version " + std::to_string(sections.version) +
                    "; this release reads up to " + std::to_string(kFormatVersion));
  }
  require_intact(sections.version > 0, "its format version is 0");
  if (sections.version > 1) {
    read_optional(in, sections);
    if (in.fixed<std::uint8_t>() == kPartsTag) {
      read_parts(file, in, sections);
      return sections;
    }
  }

  in.rest = before_sum<LongSum>(file.subspan(kStartSize));
  check_sum_at_end<LongSum>(file, 0);
  for (read_optional(in, sections); !in.rest.empty(); read_optional(in, sections)) {
    const auto tag = in.fixed<std::uint8_t>();
    const ByteSpan payload = in.sized();
    if (tag != kSplineTag && tag != kOldSpline && (tag != kOldSamples || sections.version > 1)) {
      throw Error(Status::newer_format,
                  "the file has a section from a newer format (tag " + std::to_string(tag) + ")");
    }
    require_intact(!sections.old_samples && !sections.spline, "it has two bodies");
    (tag == kOldSamples ? sections.old_samples : sections.spline) = payload;
  }
  require_intact(sections.old_samples || sections.spline, "it has no body");
  return sections;
}

Bytes write_container(const Sections& sections) {
  ByteWriter out = start_file();
  out.fixed(kSplineTag);
  out.sized(sections.spline.value());
  write_metadata(out, sections.metadata);
  out.fixed<LongSum>(checksum(out.bytes));
  return std::move(out.bytes);
}

PartWriter::PartWriter(const Header& header, ByteSpan metadata, ByteSink sink)
    : sink_(std::move(sink)), with_lengths_(!header.stream && header.parts().size() != 1) {
  ByteWriter out = start_file();
  write_metadata(out, metadata);
  out.fixed(kPartsTag);
  header.write(out);
  seed_ = checksum(out.bytes);
  if (with_lengths_ || header.stream) out.fixed(static_cast<ShortSum>(seed_));
  sink_(out.bytes);
}

PartWriter::PartWriter(const Sections& stream, ByteSink sink)
    : sink_(std::move(sink)),
      seed_(stream.seed),
      parts_(stream.parts.size()),
      steps_(stream.header.info.shape[0]) {}

void PartWriter::start_slab(std::size_t steps, std::span<const std::size_t> sizes) {
  ByteWriter out;
  out.varint(steps);
  for (const std::size_t size : sizes) out.varint(size);
  out.fixed(static_cast<ShortSum>(checksum(out.bytes, seed_ + parts_)));
  sink_(out.bytes);
  steps_ += steps;
}

void PartWriter::write_slab(std::size_t steps, std::span<const Bytes> parts) {
  std::vector<std::size_t> sizes(parts.size());
  std::ranges::transform(parts, sizes.begin(), &Bytes::size);
  start_slab(steps, sizes);
  for (const Bytes& part : parts) write(part);
}

void PartWriter::end_stream() {
  ByteWriter out;
  out.varint(0);
  out.fixed(steps_);
  out.fixed(static_cast<ShortSum>(checksum(out.bytes, seed_)));
  sink_(out.bytes);
}

void PartWriter::write(ByteSpan part) {
  if (with_lengths_) {
    ByteWriter size;
    size.varint(part.size() + sizeof(ShortSum));
    sink_(size.bytes);
  }
  sink_(part);
  const auto sum = static_cast<ShortSum>(checksum(part, seed_ + parts_++));
  sink_({reinterpret_cast<const std::uint8_t*>(&sum), sizeof sum});
}

ByteSpan checked_part(const Sections& sections, std::size_t index) {
  const ByteSpan part = sections.parts[index];
  if (sections.header.several_parts()) check_sum_at_end<ShortSum>(part, sections.seed + index);
  return before_sum<ShortSum>(part);
}

}  // namespace thb::codec

bool thb::has_signature(ByteSpan start) {
  return start.size() >= codec::kSignature.size() &&
         std::ranges::equal(start.first(codec::kSignature.size()), codec::kSignature);
}
