#include "io/image/exif.hpp"

#include <thb/bytes.hpp>

#include <algorithm>

#include "io/image/image.hpp"
#include "io/image/tiff_directory.hpp"

namespace thb::io {
namespace {

constexpr std::uint32_t kExifWidth = 40962;
constexpr std::uint32_t kExifHeight = 40963;

// PNG defines the first six keywords and the last.
using Keyword = std::pair<std::string_view, std::uint32_t>;
constexpr auto kKeywords = std::to_array<Keyword>({
    {"Title", TIFFTAG_DOCUMENTNAME},
    {"Description", kDescription},
    {"Author", TIFFTAG_ARTIST},
    {"Copyright", TIFFTAG_COPYRIGHT},
    {"Software", kSoftware},
    {"Source", TIFFTAG_MODEL},
    {"Make", TIFFTAG_MAKE},
    {"PageName", TIFFTAG_PAGENAME},
    {"DateTime", TIFFTAG_DATETIME},
    {"HostComputer", TIFFTAG_HOSTCOMPUTER},
    {"Comment", kDescription},
});

bool points_to_directory(const TiffEntry& entry) {
  return entry.tag == TIFFTAG_EXIFIFD || entry.tag == TIFFTAG_GPSIFD ||
         entry.tag == TIFFTAG_INTEROPERABILITYIFD;
}

std::uint64_t number_in(ByteSpan file, const TiffEntry& entry) {
  return (is_big_endian_tiff(file) ? big_endian : little_endian)(file, entry.offset,
                                                                 width_of(entry.type));
}

std::uint64_t first_directory(ByteSpan exif) {
  require_intact(has_magic(exif, {"II*\0", 4}) || has_magic(exif, {"MM\0*", 4}), "it is not EXIF");
  return number_in(exif, {.type = TIFF_LONG, .offset = 4});
}

// Returns false for damaged data.
bool attempt(const std::function<void()>& work) {
  try {
    work();
  } catch (const Error&) {
    return false;
  }
  return true;
}

// Appends the directory to `exif`, after its values and the directories below it, and returns its
// offset. Both files have one byte order.
std::size_t copy_directory(ByteSpan tiff, std::span<const TiffEntry> entries, int depth,
                           Bytes& exif) {
  Bytes table;
  const auto append = [&](Bytes& out, std::size_t size, std::uint64_t value) {
    out.resize(out.size() + size);
    put_field(std::span(out).last(size), value, is_big_endian_tiff(tiff));
  };
  for (const TiffEntry& entry : entries) {
    const bool pointer = points_to_directory(entry);
    if (pointer ? depth == 2 : entry.type == TIFF_NOTYPE || entry.type > TIFF_DOUBLE) continue;
    append(table, 2, entry.tag);
    append(table, 2, pointer ? TIFF_LONG : entry.type);
    append(table, 4, pointer ? 1 : entry.count);
    require_intact(
        exif.size() + table.size() <= std::min<std::size_t>(2 * tiff.size(), INT32_MAX) &&
            entry.count <= INT32_MAX,
        "its EXIF data overlaps itself");
    if (pointer) {
      append(
          table, 4,
          copy_directory(tiff, directory_entries(tiff, number_in(tiff, entry)), depth + 1, exif));
      continue;
    }
    ByteReader in{tiff};
    in.raw(entry.offset);
    const ByteSpan values = in.raw(entry.count * width_of(entry.type));
    Bytes& home = values.size() <= 4 ? table : exif;
    if (values.size() > 4) append(table, 4, exif.size());
    home.insert(home.end(), values.begin(), values.end());
    home.resize(home.size() + (values.size() <= 4 ? 4 - values.size() : values.size() % 2));
  }
  const std::size_t offset = exif.size();
  append(exif, 2, table.size() / 12);
  exif.insert(exif.end(), table.begin(), table.end());
  append(exif, 4, 0);
  return offset;
}

}  // namespace

void reset_xmp_orientation(Bytes& xmp) {
  for (const std::string_view key :
       {"tiff:Orientation=\"", "tiff:Orientation='", "<tiff:Orientation>"}) {
    const std::size_t at = as_text(xmp).find(key);
    if (at != std::string_view::npos && at + key.size() < xmp.size()) xmp[at + key.size()] = '1';
  }
}

void take_exif(Dataset& dataset, ByteSpan exif) {
  TiffTags& tags = dataset.metadata.tiff_tags;
  dataset.metadata.exif.assign(exif.begin(), exif.end());
  std::uint64_t orientation = 1;
  attempt([&] {
    const std::vector<TiffEntry> entries = directory_entries(exif, first_directory(exif));
    const auto found = std::ranges::find(entries, kOrientation, &TiffEntry::tag);
    if (found != entries.end()) orientation = number_in(exif, *found);
    if (tags.contains(kXResolution)) return;
    LeftOut ignored;
    for (auto& [tag, values] : copy_tags(exif, entries, ignored)) {
      if (tag == kXResolution || tag == kYResolution || tag == kResolutionUnit)
        tags[tag] = std::move(values);
    }
  });
  if (orientation < 2 || orientation > 8) return;
  make_upright(dataset, static_cast<int>(orientation));
  reshape_exif(dataset.metadata.exif, dataset.array.shape[0], dataset.array.shape[1]);
  if (tags.contains(kXmp)) reset_xmp_orientation(tags[kXmp]);
  if (orientation >= 5 && resolution_of(tags)) std::swap(tags[kXResolution], tags[kYResolution]);
}

void reshape_exif(Bytes& exif, std::size_t height, std::size_t width) {
  const auto set = [&](const TiffEntry& entry, std::uint64_t value) {
    number_in(exif, entry);  // Checks that it lies within the data.
    put_field(std::span(exif).subspan(entry.offset, width_of(entry.type)), value,
              is_big_endian_tiff(exif));
  };
  const auto follow = [&](const TiffEntry& entry) {
    if (entry.tag == kOrientation) set(entry, 1);
    if (entry.tag == kExifWidth || entry.tag == TIFFTAG_IMAGEWIDTH) set(entry, width);
    if (entry.tag == kExifHeight || entry.tag == TIFFTAG_IMAGELENGTH) set(entry, height);
  };
  attempt([&] {
    const std::uint64_t first = first_directory(exif);
    const std::vector<TiffEntry> entries = directory_entries(exif, first);
    std::ranges::for_each(entries, follow);
    const auto inner = std::ranges::find(entries, TIFFTAG_EXIFIFD, &TiffEntry::tag);
    if (inner != entries.end())
      std::ranges::for_each(directory_entries(exif, number_in(exif, *inner)), follow);

    // The second directory is the thumbnail's. It is wiped, as it may show what was cut away.
    const TiffEntry next = {.type = TIFF_LONG, .offset = first + 2 + 12 * entries.size()};
    const std::uint64_t second = number_in(exif, next);
    if (second == 0) return;
    set(next, 0);
    std::uint64_t start = exif.size();
    std::uint64_t size = 0;
    for (const TiffEntry& entry : directory_entries(exif, second)) {
      if (entry.tag == TIFFTAG_JPEGIFOFFSET) start = std::min(number_in(exif, entry), exif.size());
      if (entry.tag == TIFFTAG_JPEGIFBYTECOUNT) size = number_in(exif, entry);
    }
    std::fill_n(exif.data() + start, std::min(size, exif.size() - start), 0);
  });
}

Bytes exif_of_page(ByteSpan tiff, std::uint64_t offset) {
  std::vector<TiffEntry> entries = directory_entries(tiff, offset);
  if (std::ranges::none_of(entries, points_to_directory)) return {};
  std::erase_if(entries, [](const TiffEntry& entry) {
    return !points_to_directory(entry) &&
           (entry.type != TIFF_ASCII || entry.tag == kDescription || entry.tag > TIFFTAG_COPYRIGHT);
  });
  const bool big = is_big_endian_tiff(tiff);
  Bytes exif = {tiff[0], tiff[1], 0, 0, 0, 0, 0, 0};
  put_field(std::span(exif).subspan(2, 2), TIFF_VERSION_CLASSIC, big);
  const bool whole = attempt([&] {
    const std::size_t first = copy_directory(tiff, entries, 0, exif);
    put_field(std::span(exif).subspan(4, 4), first, big);
  });
  return whole ? exif : Bytes();
}

std::optional<ExifRoot> exif_root(ByteSpan exif) {
  ExifRoot root;
  const bool whole = attempt([&] {
    std::vector<TiffEntry> entries = directory_entries(exif, first_directory(exif));
    for (const TiffEntry& entry : entries) {
      if (points_to_directory(entry)) root.directories[entry.tag] = number_in(exif, entry);
    }
    std::erase_if(entries, points_to_directory);
    LeftOut left_out;
    root.text = copy_tags(exif, entries, left_out);
    root.complete = left_out.empty();
    std::erase_if(root.text, [](const auto& tag) {
      return std::ranges::count(kKeywords, tag.first, &Keyword::second) == 0;
    });
  });
  return whole ? std::optional(root) : std::nullopt;
}

std::vector<Chunk> text_as_chunks(const TiffTags& tags) {
  std::vector<Chunk> chunks;
  for (const auto& [keyword, tag] : std::span(kKeywords).first(kKeywords.size() - 1)) {
    const std::string_view text = text_tag(tags, static_cast<TiffTag>(tag));
    if (text.empty() || (text.starts_with("{\"shape\"") && std::ranges::count(text, ':') == 1))
      continue;
    ByteWriter out;
    out.raw(as_bytes(keyword));
    out.fixed('\0');
    out.raw(as_bytes(text));
    chunks.push_back({Chunk::png, "tEXt", out.bytes});
  }
  return chunks;
}

bool add_text_tag(TiffTags& tags, const Chunk& chunk) {
  const std::string_view text = as_text(chunk.data);
  const std::size_t end = text.find('\0');
  const auto found = std::ranges::find(kKeywords, text.substr(0, end), &Keyword::first);
  if (chunk.name != "tEXt" || end == text.npos || found == kKeywords.end() ||
      tags.contains(found->second))
    return false;
  set_text(tags, static_cast<TiffTag>(found->second), text.substr(end + 1));
  return true;
}

}  // namespace thb::io
