// Writing TIFF and GeoTIFF through libtiff: deflated strips, with a page for each slice.
#include <thb/samples.hpp>

#include <algorithm>

#include "io/image/exif.hpp"
#include "io/image/mask.hpp"
#include "io/image/tiff_directory.hpp"
#include "io/image/tiff_text.hpp"
#include "io/table/numbers.hpp"
#include "io/tiff/samples.hpp"

namespace thb::io {
namespace {

constexpr std::size_t kStripBytes = 1 << 18;

// Past this, the file might not fit the 32-bit offsets of classic TIFF.
constexpr std::size_t kBigTiffBytes = 0xf0000000;

void set_number(const TiffFile& file, std::uint32_t tag, std::size_t value) {
  file.require(TIFFSetField(file.get(), tag, static_cast<std::uint32_t>(value)) != 0);
}

// libtiff takes each tag's values in its own way. Fractions get theirs from restore_fractions().
void set_copied_tag(const TiffFile& file, const CopiedTag& copied, Bytes values) {
  TIFF* tiff = file.get();
  if (copied.type == TIFF_ASCII) values.push_back(0);
  const auto count = static_cast<std::uint32_t>(values.size() / TIFFDataWidth(copied.type));
  if (count == 0) return;
  if (TIFFFindField(tiff, copied.tag, TIFF_ANY) == nullptr) {
    static char name[] = "Copied";  // libtiff keeps the pointer, and never writes through it.
    const TIFFFieldInfo info = {
        copied.tag, TIFF_VARIABLE2, TIFF_VARIABLE2, copied.type, FIELD_CUSTOM, 1, 1, name};
    file.require(TIFFMergeFieldInfo(tiff, &info, 1) == 0);
  }
  const TIFFField* field = TIFFFindField(tiff, copied.tag, TIFF_ANY);
  constexpr std::array<float, 6> kFractions = {1, 2, 1, 2, 1, 2};
  if (TIFFFieldPassCount(field) != 0) {
    file.require(TIFFSetField(tiff, copied.tag, count, values.data()) != 0);
  } else if (copied.type == TIFF_ASCII) {
    file.require(TIFFSetField(tiff, copied.tag, values.data()) != 0);
  } else if (copied.type == TIFF_SHORT) {  // It rejects values that mean nothing.
    TIFFSetField(tiff, copied.tag, static_cast<int>(little_endian(values, 0, 2)));
  } else if (TIFFFieldWriteCount(field) == 1) {
    TIFFSetField(tiff, copied.tag, 1.0);
  } else {
    TIFFSetField(tiff, copied.tag, kFractions.data());
  }
}

void set_colour_tags(const TiffFile& file, const Page& page, const TiffTags& tags) {
  int photometric = page.photometric;
  if (photometric == PHOTOMETRIC_PALETTE) {
    const std::vector<std::uint16_t> map = shorts_tag(tags, kColourMap);
    const std::size_t entries = map.size() / 3;
    if (page.coding.bits <= 16 && entries == std::size_t{1} << page.coding.bits) {
      TIFFSetField(file.get(), TIFFTAG_COLORMAP, map.data(), &map[entries], &map[2 * entries]);
    } else {
      photometric = PHOTOMETRIC_MINISBLACK;
    }
  }
  set_number(file, TIFFTAG_PHOTOMETRIC, photometric);
  if (photometric == PHOTOMETRIC_YCBCR) TIFFSetField(file.get(), TIFFTAG_YCBCRSUBSAMPLING, 1, 1);
  const auto extra = extra_samples_of(tags, photometric, page.shape.channels);
  if (const auto count = static_cast<int>(extra.size()); count > 0) {
    file.require(TIFFSetField(file.get(), TIFFTAG_EXTRASAMPLES, count, extra.data()) != 0);
  }
}

void write_strips(const TiffFile& file, const Page& page, bool planar, std::size_t rows,
                  const std::uint8_t* samples) {
  const auto [height, width, channels] = page.shape;
  const std::size_t size = size_of(dtype_of(page.coding));
  const std::size_t together = planar ? 1 : channels;
  const std::size_t row_size = (width * together * page.coding.bits + 7) / 8;
  std::uint32_t index = 0;
  Bytes strip;
  for (std::size_t plane = 0; plane < channels; plane += together) {
    for (std::size_t top = 0; top < height; top += rows) {
      strip.assign(std::min(rows, height - top) * row_size, 0);
      for (std::size_t y = 0; y < strip.size() / row_size; ++y) {
        pack_row(samples + ((top + y) * width * channels + plane) * size,
                 channels / together * size, page.coding, width * together, &strip[y * row_size]);
      }
      file.require(TIFFWriteEncodedStrip(file.get(), index++, strip.data(), std::ssize(strip)) >=
                   0);
    }
  }
}

void write_page(const TiffFile& file, const Page& page, const TiffTags& tags,
                const std::uint8_t* samples) {
  const auto [height, width, channels] = page.shape;
  const bool planar = is_planar(tags) && channels > 1;
  const std::size_t row_size = (width * (planar ? 1 : channels) * page.coding.bits + 7) / 8;
  const std::size_t rows = std::clamp<std::size_t>(kStripBytes / row_size, 1, height);
  set_number(file, TIFFTAG_IMAGEWIDTH, width);
  set_number(file, TIFFTAG_IMAGELENGTH, height);
  set_number(file, TIFFTAG_SAMPLESPERPIXEL, channels);
  set_number(file, TIFFTAG_BITSPERSAMPLE, page.coding.bits);
  set_number(file, TIFFTAG_SAMPLEFORMAT, page.coding.format);
  set_number(file, TIFFTAG_PLANARCONFIG, planar ? PLANARCONFIG_SEPARATE : PLANARCONFIG_CONTIG);
  set_number(file, TIFFTAG_ROWSPERSTRIP, rows);
  set_number(file, TIFFTAG_COMPRESSION, COMPRESSION_ADOBE_DEFLATE);
  set_number(file, TIFFTAG_ZIPQUALITY, 1);
  if (tags.contains(kOrientation)) set_number(file, kOrientation, short_tag(tags, kOrientation));
  set_colour_tags(file, page, tags);
  for (const CopiedTag& copied : kCopiedTags) {
    if (tags.contains(copied.tag)) set_copied_tag(file, copied, tags.at(copied.tag));
  }
  write_strips(file, page, planar, rows, samples);
  file.require(TIFFWriteDirectory(file.get()) != 0);
}

// The tags that were kept, brought up to date.
TiffTags tags_to_write(const Dataset& dataset, std::size_t page) {
  const Metadata& metadata = dataset.metadata;
  TiffTags tags = tags_of_page(metadata, page);
  if (metadata.orientation > 1) {
    set_shorts(tags, kOrientation, {static_cast<std::uint16_t>(metadata.orientation)});
  }
  // The value under a mask needs no tag.
  const bool implied = !metadata.mask.empty() && !tags.contains(kGdalNodata);
  if (dataset.nodata && !implied && nodata_of(tags, dataset.array.dtype) != dataset.nodata) {
    set_text(tags, kGdalNodata, format_number(*dataset.nodata));
  }
  return tags;
}

// A description has already said which axes there are.
std::pair<std::vector<std::size_t>, std::size_t> axes_of(const Array& array, const TiffTags& tags) {
  return split_channels(array, tags.contains(kDescription) ? kMaxAxes : 3);
}

bool needs_bigtiff(const Dataset& dataset) {
  return dataset.array.data.size() > kBigTiffBytes;
}

// ImageJ's own data and EXIF data are in the byte order of the file that they came from.
std::string mode_for(const Dataset& dataset) {
  const Metadata& metadata = dataset.metadata;
  const bool big = text_tag(metadata.tiff_tags, kImageJData).starts_with("IJIJ") ||
                   is_big_endian_tiff(metadata.exif);
  return std::string(big ? "wb" : "wl") + (needs_bigtiff(dataset) ? "8" : "");
}

// Adds the EXIF data and the text of other formats to the first page.
void add_extras(TiffFile& file, const Dataset& dataset, bool with_exif, TiffTags& tags,
                Losses& lost) {
  const Metadata& metadata = dataset.metadata;
  std::optional<ExifRoot> root = with_exif ? exif_root(metadata.exif) : std::nullopt;
  if (root) {
    file.start_with(metadata.exif);
    tags.merge(root->text);
    for (const auto& [tag, offset] : root->directories) TIFFSetField(file.get(), tag, offset);
    if (!root->complete) lost.emplace_back("rarer EXIF tags");
  } else if (!metadata.exif.empty()) {
    lost.emplace_back("EXIF data");
  }
  bool all = true;
  for (const Chunk& chunk : metadata.chunks)
    all &= chunk.kind != Chunk::png || add_text_tag(tags, chunk);
  if (!all) lost.emplace_back("other text and chunks of PNG");
}

Losses write_pages(const Dataset& dataset, const Array& array, const Array& mask, const Sink& sink,
                   std::size_t start = 0) {
  const Metadata& metadata = dataset.metadata;
  const auto [axes, channels] = axes_of(array, metadata.tiff_tags);
  const std::span<const std::size_t> stack = std::span(axes).first(axes.size() - 2);
  const Page page = {{axes[axes.size() - 2], axes.back(), channels},
                     coding_for(dataset),
                     photometric_of(metadata.tiff_tags, array.dtype, channels)};
  const Page mask_page = {{page.shape.height, page.shape.width}, {1}, PHOTOMETRIC_MASK};
  const std::size_t pages = sample_count(stack);

  TiffFile file({}, mode_for(dataset).c_str());
  file.pad_to(start);
  Losses lost;
  if (const int bits = short_tag(metadata.tiff_tags, kBitsPerSample);
      bits != 0 && bits != page.coding.bits) {
    lost.push_back("decoded values in " + std::to_string(bits) + " bits, so they take more");
  }
  for (std::size_t index = 0; index < pages; ++index) {
    TiffTags tags = tags_to_write(dataset, index);
    if (index == 0 && stack.size() > 1 && !tags.contains(kDescription)) {
      set_text(tags, kDescription, shape_description(stack, {pages, page.shape, is_planar(tags)}));
    }
    if (index == 0) add_extras(file, dataset, start == 0 && !needs_bigtiff(dataset), tags, lost);
    if (const Bytes& profile = metadata.icc_profile; !profile.empty()) {
      TIFFSetField(file.get(), TIFFTAG_ICCPROFILE, static_cast<std::uint32_t>(profile.size()),
                   profile.data());
    }
    write_page(file, page, tags, &array.data[index * (array.data.size() / pages)]);
    if (mask.data.empty()) continue;
    set_number(file, TIFFTAG_SUBFILETYPE, FILETYPE_MASK);
    write_page(file, mask_page, {}, &mask.data[index * (mask.data.size() / pages)]);
  }
  const std::vector<std::uint64_t> offsets = directory_offsets(file.contents());
  for (std::size_t index = 0; index < pages; ++index) {
    restore_fractions(file.written(), offsets.at(index * (offsets.size() / pages)),
                      tags_of_page(metadata, index));
  }
  // Samples or tags may spell DICOM's signature by chance.
  if (is_dicom(file.contents())) return write_pages(dataset, array, mask, sink, kDicomSignatureEnd);
  sink(file.contents());
  return lost;
}

}  // namespace

Losses write_tiff(const Dataset& dataset, Format, const Sink& sink) {
  const Array& array = dataset.array;
  const Metadata& metadata = dataset.metadata;
  const auto [axes, channels] = axes_of(array, metadata.tiff_tags);
  if (axes.size() < 2 || array.data.empty() || channels > UINT16_MAX ||
      std::ranges::max(axes) > UINT32_MAX ||
      sample_count(std::span(axes).first(axes.size() - 2)) * (metadata.mask.empty() ? 1 : 2) >
          kMaxTiffPages) {
    refuse_output(array, "TIFF holds a picture, or up to 2^20 of them as pages");
  }
  Array mask = metadata.mask.empty() ? Array{} : mask_pixels(metadata.mask, axes);
  if (metadata.orientation < 2) return write_pages(dataset, array, mask, sink);

  // Some programs apply the orientation and others ignore it, so the samples go back as they were.
  const int back = opposite_orientation(static_cast<int>(metadata.orientation));
  Array stored = array;
  make_upright(stored, back);
  if (!mask.data.empty()) make_upright(mask, back);
  return write_pages(dataset, stored, mask, sink);
}

}  // namespace thb::io
