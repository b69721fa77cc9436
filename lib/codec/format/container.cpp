#include "codec/format/container.hpp"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <algorithm>
#include <array>

#include "base/bytes.hpp"

namespace thb::codec {
namespace {

constexpr std::array<std::uint8_t, 4> kSignature = {0x89, 'T', 'H', 'B'};
constexpr std::size_t kChecksumSize = 8;

// A reader skips unknown sections from kFirstOptional up, and refuses unknown ones below it.
enum Tag : std::uint8_t {
  kSamples = 1,
  kOldSpline = 2,
  kSpline = 3,
  kFirstOptional = 0x80,
  kMetadata = 0x80
};

std::uint64_t checksum(ByteSpan file) {
  return XXH3_64bits(file.data(), file.size() - kChecksumSize);
}

}  // namespace

bool has_signature(ByteSpan file) {
  return file.size() >= kSignature.size() &&
         std::ranges::equal(file.first(kSignature.size()), kSignature);
}

void seal(std::span<std::uint8_t> file) {
  if (file.size() < kChecksumSize) return;
  const std::uint64_t sum = checksum(file);
  std::memcpy(file.last(kChecksumSize).data(), &sum, kChecksumSize);
}

Bytes write_container(const Sections& sections) {
  const ByteSpan body = sections.samples ? *sections.samples : sections.spline.value();
  ByteWriter out;
  out.bytes.reserve(body.size() + sections.metadata.size() + 64);
  out.raw(kSignature);
  out.fixed<std::uint8_t>(sections.samples ? 1 : kFormatVersion);
  out.fixed(sections.samples ? kSamples : kSpline);
  out.sized(body);
  if (!sections.metadata.empty()) {
    out.fixed(kMetadata);
    out.sized(sections.metadata);
  }
  out.fixed<std::uint64_t>(0);
  seal(out.bytes);
  return std::move(out.bytes);
}

Sections read_container(ByteSpan file) {
  if (!has_signature(file)) throw Error(Status::bad_data, "not a .thb file");
  ByteReader in{file.subspan(kSignature.size())};
  const int version = in.fixed<std::uint8_t>();
  if (version > kFormatVersion) {
    throw Error(Status::newer_format, "the file has the newer format version " +
                                          std::to_string(version) + "; this release reads up to " +
                                          std::to_string(kFormatVersion));
  }
  require_intact(version > 0, "its format version is 0");
  require_intact(in.rest.size() >= kChecksumSize, "it ends too early");
  require_intact(ByteReader{file.last(kChecksumSize)}.fixed<std::uint64_t>() == checksum(file),
                 "its checksum does not match, so it was changed or cut short");
  in.rest = in.rest.first(in.rest.size() - kChecksumSize);

  Sections sections{.version = version};
  while (!in.rest.empty()) {
    const auto tag = in.fixed<std::uint8_t>();
    const ByteSpan payload = in.sized();
    if (tag == kSamples || tag == kOldSpline || tag == kSpline) {
      require_intact(!sections.samples && !sections.spline, "it has two bodies");
      (tag == kSamples ? sections.samples : sections.spline) = payload;
    } else if (tag == kMetadata) {
      sections.metadata = payload;
    } else if (tag < kFirstOptional) {
      throw Error(Status::newer_format,
                  "the file has a section from a newer format (tag " + std::to_string(tag) + ")");
    }
  }
  require_intact(sections.samples || sections.spline, "it has no body");
  return sections;
}

}  // namespace thb::codec
