#include "format/container.hpp"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <algorithm>
#include <array>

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
void check_sum_at_end(ByteSpan bytes, std::uint64_t seed) {
  const auto sum = static_cast<Sum>(checksum(before_sum<Sum>(bytes), seed));
  require_intact(ByteReader{bytes.last(sizeof sum)}.fixed<Sum>() == sum, kMismatch);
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
    : sink_(std::move(sink)), single_(header.parts().size() == 1) {
  ByteWriter out = start_file();
  write_metadata(out, metadata);
  out.fixed(kPartsTag);
  header.write(out);
  seed_ = checksum(out.bytes);
  if (!single_) out.fixed(static_cast<ShortSum>(seed_));
  sink_(out.bytes);
}

void PartWriter::write(ByteSpan part) {
  if (!single_) {
    ByteWriter size;
    size.varint(part.size() + sizeof(ShortSum));
    sink_(size.bytes);
  }
  sink_(part);
  const auto sum = static_cast<ShortSum>(checksum(part, seed_++));
  sink_({reinterpret_cast<const std::uint8_t*>(&sum), sizeof sum});
}

ByteSpan checked_part(const Sections& sections, std::size_t index) {
  const ByteSpan part = sections.parts[index];
  if (sections.parts.size() > 1) check_sum_at_end<ShortSum>(part, sections.seed + index);
  return before_sum<ShortSum>(part);
}

}  // namespace thb::codec

bool thb::has_signature(ByteSpan start) {
  return start.size() >= codec::kSignature.size() &&
         std::ranges::equal(start.first(codec::kSignature.size()), codec::kSignature);
}
