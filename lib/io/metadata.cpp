#include "io/metadata.hpp"

#include <thb/bytes.hpp>
#include <thb/coordinates.hpp>
#include <thb/samples.hpp>

#include <algorithm>
#include <cmath>
#include <utility>

#include "io/formats.hpp"

namespace thb::io {
namespace {

// Neither byte occurs in UTF-8, so text that another program stored is never taken for ours.
enum Marker : std::uint8_t { kPlain = 0xf5, kDeflated = 0xf6 };

enum Tag : std::uint8_t {
  kSampleRate = 1,
  kBits = 2,
  kMaxval = 3,
  kIccProfile = 4,
  kPngChunk = 5,
  kTiffTag = 6,
  kPfmScale = 7,
  kLaterTiffTags = 16,
  kMask = 17,
  kTurnedFrom = 18,
  kHighByteFirst = 19,
  kEnding = 20,
  kChunk = 21,
  kExif = 22,
  kPaletteAlpha = 23,
  kScaledBits = 24,
  kFolding = 25,
  kSpeakers = 26,
  kFileHeader = 27,
  kBefore = 28,
  kAfter = 29,
  kScaling = 30,
  kAxis = 31,
  kClasses = 32,
  kNetcdf = 33,
};

void write_pages(Records& records, const Metadata& metadata) {
  for (const auto& [page, tags] : metadata.later_tiff_tags) {
    records.payload.varint(page);
    for (const auto& [number, data] : tags) {
      records.payload.varint(number);
      records.payload.sized(data);
    }
    records.add(kLaterTiffTags);
  }
  for (const std::uint64_t run : metadata.mask) records.payload.varint(run);
  if (!metadata.mask.empty()) records.add(kMask);
  records.add_number(kTurnedFrom, metadata.orientation);
  records.add_number(kHighByteFirst, metadata.high_byte_first ? 1 : 0);
  if (metadata.folding) {
    records.payload.varint(metadata.folding->axis);
    records.payload.varint(metadata.folding->samples);
    records.add(kFolding);
  }
}

void write_header(Records& records, const Metadata& metadata) {
  ByteWriter& out = records.payload;
  records.add_bytes(kFileHeader, metadata.header);
  records.add_bytes(kBefore, metadata.before);
  records.add_bytes(kAfter, metadata.after);
  if (metadata.scaling != Scaling{}) {
    out.fixed(metadata.scaling.scale);
    out.fixed(metadata.scaling.offset);
    records.add(kScaling);
  }
  for (const GridAxis& axis : metadata.axes) {
    out.sized(as_bytes(axis.name));
    out.sized(as_bytes(axis.unit));
    out.fixed(axis.origin);
    out.fixed(axis.step);
    records.add(kAxis);
  }
  records.add_number(kClasses, metadata.classes ? 1 : 0);
}

// An origin or an offset, or with `factor` a step or a scale.
double read_term(ByteReader& in, bool factor = false) {
  const auto value = in.fixed<double>();
  require_intact(std::isfinite(value) && (!factor || value != 0), "a scale is not a number");
  return value;
}

void read_later_tags(ByteReader& in, Metadata& metadata, std::uint64_t& budget) {
  constexpr std::uint64_t kNodeBytes = 64;
  spend(budget, kNodeBytes, "the TIFF tags");
  TiffTags& tags = metadata.later_tiff_tags[in.varint()];
  while (!in.rest.empty()) {
    spend(budget, kNodeBytes, "the TIFF tags");
    Bytes& values = tags[in.varint(UINT16_MAX)];
    const ByteSpan data = in.sized();
    values.assign(data.begin(), data.end());
  }
}

Metadata read_records(ByteSpan bytes, std::uint64_t budget) {
  Metadata metadata;
  for (ByteReader records{bytes}; !records.rest.empty();) {
    const std::uint64_t tag = records.varint();
    ByteReader in{records.sized()};
    const auto take_rest = [&](Bytes& target) { target.assign(in.rest.begin(), in.rest.end()); };
    switch (tag) {
      case kSampleRate:
        metadata.sample_rate = in.varint(INT32_MAX);
        break;
      case kBits:
        metadata.bits = in.varint(31);
        break;
      case kMaxval:
        metadata.maxval = in.varint(UINT32_MAX);
        break;
      case kIccProfile:
        take_rest(metadata.icc_profile);
        break;
      case kPngChunk:
        take_rest(metadata.png_chunks[std::string(as_text(in.raw(4)))]);
        break;
      case kTiffTag:
        take_rest(metadata.tiff_tags[in.varint(UINT16_MAX)]);
        break;
      case kPfmScale:
        metadata.pfm_scale = as_text(in.rest);
        break;
      case kLaterTiffTags:
        read_later_tags(in, metadata, budget);
        break;
      case kMask:
        while (!in.rest.empty()) {
          spend(budget, sizeof(std::uint64_t), "the runs of the mask");
          metadata.mask.push_back(in.varint(kMaxSamples));
        }
        break;
      case kTurnedFrom:
        metadata.orientation = in.varint(8);
        break;
      case kHighByteFirst:
        metadata.high_byte_first = in.varint(1) != 0;
        break;
      case kEnding:
        metadata.ending = as_text(in.rest);
        break;
      case kChunk:
        spend(budget, sizeof(Chunk), "the text and tags");
        metadata.chunks.push_back(
            {static_cast<Chunk::Kind>(in.varint(UINT8_MAX)), std::string(as_text(in.sized()))});
        take_rest(metadata.chunks.back().data);
        break;
      case kExif:
        take_rest(metadata.exif);
        break;
      case kPaletteAlpha:
        take_rest(metadata.palette_alpha);
        break;
      case kScaledBits:
        metadata.scaled_bits = in.varint(4);
        break;
      case kFolding:
        metadata.folding = {static_cast<std::uint32_t>(in.varint(kMaxAxes)),
                            static_cast<std::uint32_t>(in.varint(UINT16_MAX))};
        break;
      case kSpeakers:
        metadata.speakers = in.varint();
        break;
      case kFileHeader:
        take_rest(metadata.header);
        break;
      case kBefore:
        take_rest(metadata.before);
        break;
      case kAfter:
        take_rest(metadata.after);
        break;
      case kScaling:
        metadata.scaling = {read_term(in, true), read_term(in)};
        break;
      case kAxis:
        require_intact(metadata.axes.size() < kMaxAxes, "it has too many axes");
        metadata.axes.push_back({std::string(as_text(in.sized())), std::string(as_text(in.sized())),
                                 read_term(in), read_term(in, true)});
        break;
      case kClasses:
        metadata.classes = in.varint(1) != 0;
        break;
      case kNetcdf:
        take_rest(metadata.netcdf);
        break;
      default:  // A table's, or from a later release.
        read_table_record(tag, in, metadata.table, budget);
        break;
    }
  }
  return metadata;
}

Metadata read_envelope(ByteSpan bytes, std::uint64_t max_bytes) {
  if (bytes.empty()) return {};
  try {
    if (bytes[0] == kPlain) return read_records(bytes.subspan(1), max_bytes);
    if (bytes[0] == kDeflated) {
      return read_records(inflate_bytes(bytes.subspan(1), max_bytes), max_bytes);
    }
  } catch (const Error& error) {
    // The container's checksum rules out damage, so malformed bytes are another program's.
    if (error.status() != Status::bad_data) throw;
  }
  return {};
}

}  // namespace

Bytes pack_metadata(const Metadata& metadata) {
  Records records;
  records.add_number(kSampleRate, metadata.sample_rate);
  records.add_number(kBits, metadata.bits);
  records.add_number(kMaxval, metadata.maxval);
  records.add_bytes(kIccProfile, metadata.icc_profile);
  for (const auto& [name, data] : metadata.png_chunks) {
    records.payload.raw(as_bytes(name));
    records.payload.raw(data);
    records.add(kPngChunk);
  }
  for (const auto& [number, data] : metadata.tiff_tags) {
    records.payload.varint(number);
    records.payload.raw(data);
    records.add(kTiffTag);
  }
  write_pages(records, metadata);
  records.add_bytes(kPfmScale, as_bytes(metadata.pfm_scale));
  records.add_bytes(kEnding, as_bytes(metadata.ending));
  for (const Chunk& chunk : metadata.chunks) {
    records.payload.varint(chunk.kind);
    records.payload.sized(as_bytes(chunk.name));
    records.payload.raw(chunk.data);
    records.add(kChunk);
  }
  records.add_bytes(kExif, metadata.exif);
  records.add_bytes(kPaletteAlpha, metadata.palette_alpha);
  records.add_number(kScaledBits, metadata.scaled_bits);
  if (metadata.speakers) {
    records.payload.varint(*metadata.speakers);
    records.add(kSpeakers);
  }
  write_header(records, metadata);
  records.add_bytes(kNetcdf, metadata.netcdf);
  write_table_records(records, metadata.table);

  const Bytes& plain = records.all.bytes;
  if (plain.empty()) return metadata.coordinates;
  const Bytes deflated = plain.size() > 16 ? deflate_bytes(plain) : plain;
  const bool shorter = deflated.size() < plain.size();
  ByteWriter out{metadata.coordinates};
  out.fixed(shorter ? kDeflated : kPlain);
  out.raw(shorter ? deflated : plain);
  return std::move(out.bytes);
}

Metadata unpack_metadata(ByteSpan bytes, std::uint64_t max_bytes) {
  const ByteSpan rest = metadata_after_coordinates(bytes);
  Metadata metadata = read_envelope(rest, max_bytes);
  if (!metadata.netcdf.empty() || metadata == Metadata{})
    metadata.coordinates.assign(bytes.begin(), bytes.end() - std::ssize(rest));
  return metadata;
}

}  // namespace thb::io
