#include "io/audio/chunks.hpp"

#include <thb/bytes.hpp>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdio>

#include "io/table/numbers.hpp"

namespace thb::io {
namespace {

// These describe the samples as they were coded, or hold nothing.
constexpr auto kDerivedChunks = std::to_array<std::string_view>(
    {"fmt ", "data", "fact", "ds64", "PEAK", "levl", "MD5 ", "JUNK", "junk", "PAD ", "FLLR"});
constexpr std::uint64_t kExtensible = 0xfffe;
constexpr std::size_t kMaskInFormat = 20;

enum FlacBlock : std::uint8_t {
  kStreamInfo,
  kPadding,
  kSeekTable = 3,
  kComments,
  kLastBlock = 0x80
};
constexpr std::size_t kLongestBlock = 0xffffff;
constexpr std::string_view kMaskComment = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK";

// What FLAC assumes, and for one or two channels WAV too.
std::uint64_t usual_speakers(std::size_t channels) {
  constexpr std::array<std::uint64_t, 9> kMasks = {0,     0x4,   0x3,   0x7,  0x33,
                                                   0x607, 0x60f, 0x70f, 0x63f};
  return channels < kMasks.size() ? kMasks[channels] : 0;
}

void keep_speakers(Metadata& metadata, std::size_t channels, std::uint64_t mask) {
  if (channels > 2 || (mask != 0 && mask != usual_speakers(channels))) metadata.speakers = mask;
}

// The names of a tag in WAV's INFO list and among Vorbis comments.
using TagNames = std::pair<std::string_view, std::string_view>;
constexpr auto kTagNames = std::to_array<TagNames>({
    {"INAM", "TITLE"},
    {"IART", "ARTIST"},
    {"IPRD", "ALBUM"},
    {"ICMT", "COMMENT"},
    {"ICMT", "DESCRIPTION"},
    {"ICRD", "DATE"},
    {"IGNR", "GENRE"},
    {"ICOP", "COPYRIGHT"},
    {"ITRK", "TRACKNUMBER"},
    {"IPRT", "TRACKNUMBER"},
    {"ISFT", "ENCODER"},
    {"ITCH", "ENCODED-BY"},
    {"IENG", "ENGINEER"},
    {"ISBJ", "SUBJECT"},
    {"IKEY", "KEYWORDS"},
    {"ILNG", "LANGUAGE"},
    {"IMUS", "COMPOSER"},
});

// The tag as the other format has it, if it does.
std::optional<Chunk> translated(const Chunk& tag) {
  for (const auto& [info, comment] : kTagNames) {
    if (tag.kind == Chunk::info && tag.name == info) {
      return Chunk{
          Chunk::comment, std::string(comment), {tag.data.begin(), std::ranges::find(tag.data, 0)}};
    }
    if (tag.kind == Chunk::comment && lower_case(tag.name) == lower_case(comment)) {
      Chunk item{Chunk::info, std::string(info), tag.data};
      item.data.push_back(0);
      return item;
    }
  }
  return {};
}

// The chunks of the kinds `tags` and `others`, and tags that can be translated.
std::vector<Chunk> chunks_for(const Metadata& metadata, Chunk::Kind tags, Chunk::Kind others,
                              Losses& lost) {
  constexpr std::size_t kMostNamed = 12;
  std::vector<Chunk> chunks;
  for (const Chunk& chunk : metadata.chunks) {
    if (chunk.kind == tags || chunk.kind == others) {
      chunks.push_back(chunk);
    } else if (const std::optional<Chunk> tag = translated(chunk)) {
      chunks.push_back(*tag);
    } else if (chunk.kind != Chunk::png && lost.size() < kMostNamed) {
      lost.push_back(chunk.kind != Chunk::flac ? "tag or chunk " + quoted(chunk.name)
                     : chunk.name == "6"       ? "cover picture"
                                               : "FLAC block " + quoted(chunk.name));
    }
  }
  return chunks;
}

// Calls visit(name, offset of the data, size that it claims), which returns the size to skip.
template <class Visitor>
void for_each_chunk(ByteSpan bytes, std::size_t at, bool big, const Visitor& visit) {
  while (at + 8 <= bytes.size()) {
    const std::string_view name = as_text(bytes.subspan(at, 4));
    const std::uint64_t size =
        visit(name, at + 8, (big ? big_endian : little_endian)(bytes, at + 4, 4));
    at += 8 + size + size % 2;
  }
}

void append_chunk(ByteWriter& out, std::string name, ByteSpan data) {
  name.resize(4, ' ');
  out.raw(as_bytes(name));
  out.fixed(static_cast<std::uint32_t>(data.size()));
  out.raw(data);
  if (data.size() % 2 == 1) out.fixed('\0');
}

void keep_wav_chunk(std::string_view name, ByteSpan data, Metadata& metadata) {
  if (name != "LIST" || !has_magic(data, "INFO")) {
    return metadata.chunks.push_back({Chunk::wav, std::string(name), {data.begin(), data.end()}});
  }
  for_each_chunk(data, 4, false, [&](std::string_view item, std::size_t at, std::uint64_t size) {
    const ByteSpan text = data.subspan(at, std::min(size, data.size() - at));
    metadata.chunks.push_back({Chunk::info, std::string(item), {text.begin(), text.end()}});
    return size;
  });
}

// Calls visit(type, data), and returns the frames.
template <class Visitor>
ByteSpan for_each_block(ByteSpan file, const Visitor& visit) {
  ByteReader in{file};
  in.raw(4);
  for (std::uint8_t type = 0; type < kLastBlock;) {
    type = in.fixed<std::uint8_t>();
    visit(type % kLastBlock, in.raw(big_endian(in.raw(3), 0, 3)));
  }
  return in.rest;
}

ByteSpan vorbis_string(ByteReader& in) {
  return in.raw(in.fixed<std::uint32_t>());
}

}  // namespace

void read_wav_chunks(ByteSpan file, Dataset& dataset) {
  const bool big = has_magic(file, "RIFX");
  const auto field = big ? big_endian : little_endian;
  LeftOut left_out;
  for_each_chunk(file, 12, big, [&](std::string_view name, std::size_t at, std::uint64_t size) {
    const std::uint64_t room = file.size() - at;
    if (name == "data") {
      if (has_magic(file, "ds64", 12)) size = field(file, 28, 8);
      // Programs that write to a pipe cannot go back to fill in the size, and leave one of these.
      if (size == UINT32_MAX || (size >= 0x7fffe000 && size <= 0x80000000)) return room;
      require_stored(size, room);
    } else if (name == "fmt ") {
      const bool masked = field(file, at, 2) == kExtensible;
      keep_speakers(dataset.metadata, field(file, at + 2, 2),
                    masked ? field(file, at + kMaskInFormat, 4) : 0);
    } else if (size > room ||
               std::ranges::any_of(name, [](char c) { return c < ' ' || c > '~'; })) {
      left_out.add("the bytes after the last whole chunk");
      return room;
    } else if (std::ranges::count(kDerivedChunks, name) == 0) {
      big ? left_out.add("the big-endian chunk " + quoted(name))
          : keep_wav_chunk(name, file.subspan(at, size), dataset.metadata);
    }
    return size;
  });
  left_out.note_in(dataset);
}

void read_flac_blocks(ByteSpan file, std::size_t channels, Metadata& metadata) {
  // Some taggers put ID3 before the stream. WAV has a chunk for it.
  if (has_magic(file, "ID3")) {
    const ByteSpan tags = file.first(as_text(file).find({"fLaC\0\0\0\x22", 8}));
    metadata.chunks.push_back({Chunk::wav, "id3 ", {tags.begin(), tags.end()}});
    file = file.subspan(tags.size());
  }
  std::uint32_t mask = usual_speakers(channels);
  for_each_block(file, [&](int type, ByteSpan data) {
    if (type == kStreamInfo || type == kPadding || type == kSeekTable) return;
    if (type != kComments) {
      return metadata.chunks.push_back(
          {Chunk::flac, std::to_string(type), {data.begin(), data.end()}});
    }
    ByteReader in{data};
    vorbis_string(in);  // The encoder's name.
    for (auto left = in.fixed<std::uint32_t>(); left > 0; --left) {
      const std::string_view text = as_text(vorbis_string(in));
      const std::string_view name = text.substr(0, text.find('='));
      const std::string_view value = text.substr(std::min(name.size() + 1, text.size()));
      if (lower_case(name) == lower_case(kMaskComment) && value.size() > 2) {
        std::from_chars(value.data() + 2, value.data() + value.size(), mask, 16);
      } else {
        metadata.chunks.push_back(
            {Chunk::comment, std::string(name), {value.begin(), value.end()}});
      }
    }
  });
  keep_speakers(metadata, channels, mask);
}

Losses write_wav_chunks(std::span<std::uint8_t> file, const Metadata& metadata, const Sink& sink) {
  for_each_chunk(file, 12, false, [&](std::string_view name, std::size_t at, std::uint64_t size) {
    if (name == "fmt " && metadata.speakers && little_endian(file, at, 2) == kExtensible) {
      put_field(file.subspan(at + kMaskInFormat, 4), *metadata.speakers);
    }
    return name == "data" ? file.size() : size;
  });
  // They follow the samples, since simple programs expect those right after the format.
  Losses lost;
  ByteWriter out{Bytes(file.size() % 2)};
  ByteWriter list;
  list.raw(as_bytes("INFO"));
  for (const Chunk& chunk : chunks_for(metadata, Chunk::info, Chunk::wav, lost)) {
    append_chunk(chunk.kind == Chunk::info ? list : out, chunk.name, chunk.data);
  }
  if (list.bytes.size() > 4) append_chunk(out, "LIST", list.bytes);
  put_field(has_magic(file, "RF64") ? file.subspan(20, 8) : file.subspan(4, 4),
            file.size() + out.bytes.size() - 8);
  sink(file);
  sink(out.bytes);
  return lost;
}

Losses write_flac_blocks(ByteSpan file, std::size_t channels, const Metadata& metadata,
                         const Sink& sink) {
  Losses lost;
  std::vector<Chunk> chunks = chunks_for(metadata, Chunk::comment, Chunk::flac, lost);
  const std::uint64_t mask = metadata.speakers.value_or(usual_speakers(channels));
  if (mask >= kAmbisonic) lost.emplace_back("mark of ambisonic channels");
  if (mask != usual_speakers(channels)) {
    std::array<char, 11> text = {};
    const int size =
        std::snprintf(text.data(), text.size(), "0x%04X", static_cast<std::uint32_t>(mask));
    chunks.push_back(
        {Chunk::comment, std::string(kMaskComment), {text.begin(), text.begin() + size}});
  }

  ByteWriter out;
  out.raw(as_bytes("fLaC"));
  const auto append_block = [&](int type, ByteSpan data) {
    if (data.size() > kLongestBlock) refuse("FLAC cannot hold over 16 MiB of tags; use .wav");
    out.raw(Bytes(4));
    put_field(std::span(out.bytes).last(4), static_cast<std::uint64_t>(type) << 24 | data.size(),
              true);
    out.raw(data);
  };
  ByteSpan encoder;
  const ByteSpan frames = for_each_block(file, [&](int type, ByteSpan data) {
    ByteReader in{data};
    if (type == kStreamInfo) append_block(type, data);
    if (type == kComments) encoder = vorbis_string(in);
  });
  ByteWriter comments;
  comments.fixed(static_cast<std::uint32_t>(encoder.size()));
  comments.raw(encoder);
  comments.fixed(
      static_cast<std::uint32_t>(std::ranges::count(chunks, Chunk::comment, &Chunk::kind)));
  for (const Chunk& chunk : chunks) {
    if (chunk.kind == Chunk::comment) {
      comments.fixed(static_cast<std::uint32_t>(chunk.name.size() + 1 + chunk.data.size()));
      comments.raw(as_bytes(chunk.name + '='));
      comments.raw(chunk.data);
    } else {
      std::uint8_t type = kPadding;
      std::from_chars(chunk.name.data(), chunk.name.data() + chunk.name.size(), type);
      append_block(type % kLastBlock, chunk.data);
    }
  }
  append_block(kComments | kLastBlock, comments.bytes);
  sink(out.bytes);
  sink(frames);
  return lost;
}

}  // namespace thb::io
