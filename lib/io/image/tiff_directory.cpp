#include "io/image/tiff_directory.hpp"

#include <algorithm>
#include <bit>

#include <thb/bytes.hpp>

namespace thb::io {
namespace {

// The sizes of a directory's fields, which BigTIFF widens.
struct Layout {
  explicit Layout(ByteSpan file)
      : read(is_big_endian_tiff(file) ? big_endian : little_endian),
        word(read(file, 2, 2) == TIFF_VERSION_BIG ? 8 : 4),
        count(word == 8 ? 8 : 2),
        entry(4 + 2 * word) {}

  decltype(&little_endian) read;
  std::size_t word;
  std::size_t count;
  std::size_t entry;
};

// Whether the tag is read through libtiff, or only matters to the file that it stands in.
bool is_structural(std::uint32_t tag) {
  constexpr auto kTags = std::to_array<std::uint32_t>(
      {254, 255, 256, 257, 258, 259, 262, 263,   266,   273,   274,   277,   278,
       279, 280, 281, 284, 292, 293, 297, 317,   320,   322,   323,   324,   325,
       338, 339, 340, 341, 347, 530, 531, 32995, 32996, 32997, 32998, 34675, 50674});
  return std::ranges::binary_search(kTags, tag) ||
         (tag >= TIFFTAG_JPEGPROC && tag <= TIFFTAG_JPEGACTABLES);
}

std::string name_of_tag(std::uint32_t tag) {
  switch (tag) {
    case TIFFTAG_SUBIFD:
      return "overviews";
    case TIFFTAG_EXIFIFD:
    case TIFFTAG_GPSIFD:
      return "EXIF data";
    case TIFFTAG_RICHTIFFIPTC:
    case TIFFTAG_PHOTOSHOP:
      return "IPTC and Photoshop data";
    default:
      return "TIFF tag " + std::to_string(tag);
  }
}

std::size_t swapped_size(TIFFDataType type) {
  return type == TIFF_RATIONAL ? 4 : width_of(type);
}

// Empty if the entry is of another type, or points outside the file.
std::optional<Bytes> values_of(ByteSpan file, const TiffEntry& entry, TIFFDataType type) {
  const std::size_t width = width_of(type);
  const bool alike = entry.type == type || (width == 1 && width_of(entry.type) == 1);
  if (!alike || entry.offset > file.size() || entry.count > (file.size() - entry.offset) / width) {
    return {};
  }
  const ByteSpan stored = file.subspan(entry.offset, entry.count * width);
  Bytes values(stored.begin(), type == TIFF_ASCII ? std::ranges::find(stored, 0) : stored.end());
  if (is_big_endian_tiff(file)) swap_bytes(values, swapped_size(type));
  return values;
}

}  // namespace

std::size_t width_of(TIFFDataType type) {
  constexpr std::array<std::size_t, TIFF_IFD8 + 1> kWidths = {0, 1, 1, 2, 4, 8, 1, 1, 2, 4,
                                                              8, 4, 8, 4, 0, 0, 8, 8, 8};
  return kWidths.at(type);
}

std::vector<std::uint64_t> directory_offsets(ByteSpan file) {
  const Layout layout(file);
  std::vector<std::uint64_t> offsets;
  for (std::uint64_t at = layout.read(file, layout.word, layout.word); at != 0;) {
    if (offsets.size() == kMaxTiffPages) {
      throw Error(Status::limit_exceeded, "the TIFF has over 2^20 pages");
    }
    // Brent's test for a cycle.
    require_intact(offsets.empty() || at != offsets[std::bit_floor(offsets.size()) - 1],
                   "its pages form a loop");
    offsets.push_back(at);
    const std::uint64_t entries = layout.read(file, at, layout.count);
    require_intact(entries <= UINT16_MAX, "a page has too many tags");
    at = layout.read(file, at + layout.count + entries * layout.entry, layout.word);
  }
  return offsets;
}

std::vector<TiffEntry> directory_entries(ByteSpan file, std::uint64_t offset) {
  const Layout layout(file);
  std::vector<TiffEntry> entries;
  std::uint64_t at = offset + layout.count;
  for (std::uint64_t left = layout.read(file, offset, layout.count); left > 0; --left) {
    const std::uint64_t type = layout.read(file, at + 2, 2);
    TiffEntry entry = {static_cast<std::uint32_t>(layout.read(file, at, 2)),
                       type <= TIFF_IFD8 ? static_cast<TIFFDataType>(type) : TIFF_NOTYPE,
                       layout.read(file, at + 4, layout.word), at + 4 + layout.word};
    if (entry.count > layout.word / std::max<std::size_t>(width_of(entry.type), 1)) {
      entry.offset = layout.read(file, entry.offset, layout.word);
    }
    entries.push_back(entry);
    at += layout.entry;
  }
  return entries;
}

std::uint64_t count_of(std::span<const TiffEntry> entries, std::uint32_t tag) {
  const auto found = std::ranges::find(entries, tag, &TiffEntry::tag);
  return found == entries.end() ? 0 : found->count;
}

TiffTags copy_tags(ByteSpan file, std::span<const TiffEntry> entries, LeftOut& left_out) {
  TiffTags tags;
  for (const TiffEntry& entry : entries) {
    // Of a tag that stands twice, other readers take the first.
    if (is_structural(entry.tag) || tags.contains(entry.tag)) continue;
    const auto copied = std::ranges::find(kCopiedTags, entry.tag, &CopiedTag::tag);
    std::optional<Bytes> values;
    if (copied != kCopiedTags.end()) values = values_of(file, entry, copied->type);
    if (!values) {
      left_out.add(name_of_tag(entry.tag));
    } else if (!values->empty()) {
      tags[entry.tag] = std::move(*values);
    }
  }
  return tags;
}

void restore_fractions(std::span<std::uint8_t> file, std::uint64_t offset, const TiffTags& tags) {
  for (const TiffEntry& entry : directory_entries(file, offset)) {
    const auto kept = tags.find(entry.tag);
    if (entry.type != TIFF_RATIONAL || kept == tags.end()) continue;
    const std::size_t size = std::min(kept->second.size() / 8, entry.count) * 8;
    const std::span<std::uint8_t> target = file.subspan(entry.offset, size);
    std::copy_n(kept->second.begin(), size, target.begin());
    if (is_big_endian_tiff(file)) swap_bytes(target, swapped_size(entry.type));
  }
}

}  // namespace thb::io
