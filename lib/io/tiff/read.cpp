// Reading TIFF and GeoTIFF through libtiff: which pages there are, and what their tags mean.
#include <thb/samples.hpp>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <utility>

#include "io/image/exif.hpp"
#include "io/image/mask.hpp"
#include "io/image/tiff_directory.hpp"
#include "io/image/tiff_text.hpp"
#include "io/table/numbers.hpp"
#include "io/tiff/samples.hpp"

namespace thb::io {
namespace {

// MetaMorph's STK has an entry in this tag for each of its planes.
constexpr std::uint32_t kStkPlanes = 33629;

enum class Role { page, mask, other };

// All that can be known before any memory is spent on samples.
struct Survey {
  Page page = {};
  std::size_t pages = 0;
  std::vector<Role> roles = {};    // Of each directory.
  std::uint64_t plane_offset = 0;  // Of planes that follow each other under one directory.
  Dataset dataset = {};
  LeftOut left_out = {};
};

void next_directory(const TiffFile& file, std::size_t index) {
  if (index > 0) file.require(TIFFReadDirectory(file.get()) != 0);
}

std::vector<TiffEntry> entries_of(const TiffFile& file) {
  return directory_entries(file.contents(), TIFFCurrentDirOffset(file.get()));
}

// Adds the tags that say how samples are to be understood, where they differ from the usual.
void read_sample_tags(const TiffFile& file, const Page& page, TiffTags& tags) {
  const Dtype dtype = dtype_of(page.coding);
  const auto keep_unless = [&](TiffTag tag, int value, int usual) {
    if (value != usual) set_shorts(tags, tag, {static_cast<std::uint16_t>(value)});
  };
  keep_unless(kBitsPerSample, page.coding.bits, 8 * static_cast<int>(size_of(dtype)));
  keep_unless(kPhotometric, page.photometric, photometric_of({}, dtype, page.shape.channels));
  keep_unless(kOrientation, file.field<std::uint16_t>(TIFFTAG_ORIENTATION, 1), 1);
  keep_unless(kPlanarConfiguration, file.planar() && page.shape.channels > 1 ? 2 : 1, 1);
  if (page.photometric != PHOTOMETRIC_YCBCR) {  // libtiff turns that of JPEG into RGB.
    tags.erase(TIFFTAG_YCBCRCOEFFICIENTS);
    tags.erase(TIFFTAG_REFERENCEBLACKWHITE);
  }

  std::uint16_t count = 0;
  const std::uint16_t* extra = nullptr;
  // A single one is kept even if unspecified, since other formats would take it for alpha.
  if (TIFFGetField(file.get(), TIFFTAG_EXTRASAMPLES, &count, &extra) != 0 &&
      (count == 1 || std::count(extra, extra + count, kUnspecified) < count)) {
    set_shorts(tags, kExtraSamples, {extra, extra + count});
  }
  if (page.photometric != PHOTOMETRIC_PALETTE) return;
  if (dtype != Dtype::u8 && dtype != Dtype::u16) refuse_variant("a palette of such indices");
  std::array<const std::uint16_t*, 3> maps = {};
  file.require(TIFFGetField(file.get(), TIFFTAG_COLORMAP, &maps[0], &maps[1], &maps[2]) != 0);
  std::vector<std::uint16_t> all;
  for (const std::uint16_t* map : maps) all.insert(all.end(), map, map + (1 << page.coding.bits));
  set_shorts(tags, kColourMap, all);
}

// Returns the bytes that the tags take.
std::uint64_t read_tags(const TiffFile& file, Survey& survey) {
  Metadata& metadata = survey.dataset.metadata;
  std::vector<TiffEntry> entries = entries_of(file);
  if (survey.pages == 0)
    metadata.exif = exif_of_page(file.contents(), TIFFCurrentDirOffset(file.get()));
  if (survey.pages == 0 && !metadata.exif.empty()) {
    std::erase_if(entries, [](const TiffEntry& entry) {
      return entry.tag == TIFFTAG_EXIFIFD || entry.tag == TIFFTAG_GPSIFD;
    });
  }
  TiffTags tags = copy_tags(file.contents(), entries, survey.left_out);
  read_sample_tags(file, survey.page, tags);
  std::uint64_t bytes = 0;
  for (const auto& [tag, values] : tags) bytes += values.size();
  set_tags_of_page(metadata, survey.pages, std::move(tags));

  std::uint32_t size = 0;
  const std::uint8_t* profile = nullptr;
  if (TIFFGetField(file.get(), TIFFTAG_ICCPROFILE, &size, &profile) != 0) {
    if (survey.pages == 0) metadata.icc_profile.assign(profile, profile + size);
    if (!std::ranges::equal(metadata.icc_profile, ByteSpan(profile, size))) {
      survey.left_out.add("the colour profiles of later pages");
    }
  }
  return bytes;
}

// A mask belongs to the page before it.
Role role_of(const TiffFile& file, Survey& survey, bool page_has_mask) {
  const auto type = file.field<std::uint32_t>(TIFFTAG_SUBFILETYPE);
  if ((type & FILETYPE_REDUCEDIMAGE) != 0) {
    survey.left_out.add("overviews");
    return Role::other;
  }
  if ((type & FILETYPE_MASK) == 0) return Role::page;
  const Page mask = describe_page(file);
  if (survey.pages > 0 && !page_has_mask && mask.coding.bits <= 8 &&
      mask.shape == ImageShape{survey.page.shape.height, survey.page.shape.width}) {
    return Role::mask;
  }
  survey.left_out.add("a mask that fits no page");
  return Role::other;
}

// Whether the strips of the page, uncompressed, form one piece with room for `planes` of its size.
bool has_room_for(const TiffFile& file, const Page& page, std::uint64_t planes) {
  TIFF* tiff = file.get();
  if (TIFFIsTiled(tiff) != 0 || page.coding.bits % 8 != 0 ||
      file.field<std::uint16_t>(TIFFTAG_COMPRESSION, COMPRESSION_NONE) != COMPRESSION_NONE) {
    return false;
  }
  const std::uint64_t start = TIFFGetStrileOffset(tiff, 0);
  std::uint64_t end = start;
  for (std::uint32_t strip = 0; strip < TIFFNumberOfStrips(tiff); ++strip) {
    if (TIFFGetStrileOffset(tiff, strip) != end) return false;
    end += TIFFGetStrileByteCount(tiff, strip);
  }
  const std::uint64_t directory = TIFFCurrentDirOffset(tiff);
  const std::uint64_t room = (directory > start ? directory : file.contents().size()) - start;
  return start > 0 && planes <= room / (sample_count(page.shape.axes()) * page.coding.bits / 8);
}

// ImageJ past 4 GB, MetaMorph, and tifffile on request write one directory for all planes.
void find_further_planes(const TiffFile& file, Survey& survey) {
  TiffTags& tags = survey.dataset.metadata.tiff_tags;
  const std::uint64_t planes =
      std::max(announced_pages(text_tag(tags, kDescription), survey.page.shape),
               count_of(entries_of(file), kStkPlanes));
  if (planes == 1) return;
  if (survey.roles.size() == 1 && has_room_for(file, survey.page, planes)) {
    survey.pages = planes;
    survey.plane_offset = TIFFGetStrileOffset(file.get(), 0);
    TiffTags later = tags;
    for (const TiffTag tag : {kDescription, kImageJSizes, kImageJData}) later.erase(tag);
    set_tags_of_page(survey.dataset.metadata, 1, later);
    set_text(tags, kDescription, with_all_directories(text_tag(tags, kDescription)));
  } else {
    // Programs that cut one plane from a stack copy its description too.
    survey.dataset.notes.push_back("the file speaks of " + std::to_string(planes) +
                                   " planes but holds one; it may be cut short");
    tags.erase(kDescription);
  }
}

Survey survey_file(ByteSpan bytes, const ReadOptions& options) {
  const TiffFile file(bytes, "rmO");
  const std::size_t directories = directory_offsets(bytes).size();
  Survey survey;
  std::uint64_t needed = 0;
  std::uint64_t tag_bytes = 0;
  bool has_mask = false;
  for (std::size_t index = 0; index < directories; ++index) {
    next_directory(file, index);
    const Role role = survey.roles.emplace_back(role_of(file, survey, has_mask));
    if (role == Role::other) continue;
    has_mask = role == Role::mask;
    const Page page = describe_page(file);
    const Dtype dtype = dtype_of(page.coding);
    needed += check_chunks(file, page, options);
    require_stored(needed, bytes.size());
    if (has_mask) continue;
    if (survey.pages == 0) survey.page = page;
    if (page != survey.page) {
      refuse("page " + std::to_string(survey.pages + 1) +
             " differs from page 1 in size or type, so the pages do not form a volume");
    }
    tag_bytes += read_tags(file, survey);
    if (tag_bytes > std::max<std::uint64_t>(options.max_bytes, 2 * bytes.size())) {
      throw Error(Status::limit_exceeded, "the TIFF tags exceed the size limit");
    }
    std::vector<std::size_t> so_far = page.shape.axes();
    if (++survey.pages > 1) so_far.insert(so_far.begin(), survey.pages);
    if (checked_size(dtype, so_far, options) == 0) refuse("the image has no pixels");
  }
  if (survey.pages == 0) refuse("the TIFF file has no full-size image");
  if (survey.pages == 1) find_further_planes(file, survey);
  return survey;
}

// For the chunks that a sparse file leaves out.
void fill_with_nodata(const TiffTags& tags, Dtype dtype, std::span<std::uint8_t> page) {
  const std::optional<double> nodata = nodata_of(tags, dtype);
  const std::string_view text = bare(text_tag(tags, kGdalNodata));
  with_type(dtype, [&]<class T>(T sample) {
    if constexpr (std::is_integral_v<T> && sizeof(T) == 8) {  // A double would round it.
      std::from_chars(text.data(), text.data() + text.size(), sample);
    } else if (nodata) {
      sample = static_cast<T>(*nodata);
    }
    std::fill_n(reinterpret_cast<T*>(page.data()), page.size() / sizeof(T), sample);
  });
}

void read_planes(ByteSpan file, const Survey& survey, Array& array) {
  const auto [height, width, channels] = survey.page.shape;
  const std::size_t stored_size = survey.page.coding.bits / 8;
  const std::size_t size = size_of(array.dtype);
  const std::size_t together = is_planar(survey.dataset.metadata.tiff_tags) ? 1 : channels;
  const std::size_t count = height * width * together;
  const std::uint8_t* next = &file[survey.plane_offset];
  Bytes plane;
  for (std::size_t page = 0; page < survey.pages; ++page) {
    for (std::size_t c = 0; c < channels; c += together, next += plane.size()) {
      plane.assign(next, next + count * stored_size);
      if (is_big_endian_tiff(file)) swap_bytes(plane, stored_size);
      unpack_row(plane.data(), survey.page.coding, count,
                 &array.data[(page * height * width * channels + c) * size],
                 channels / together * size);
    }
  }
}

void read_mask(const TiffFile& file, Survey& survey) {
  const Page page = describe_page(file);
  Bytes pixels(page.shape.height * page.shape.width);
  read_page(file, page, pixels.data());
  const int opaque = (1 << page.coding.bits) - 1;
  if (std::ranges::any_of(pixels, [&](int pixel) { return pixel != 0 && pixel != opaque; })) {
    survey.left_out.add("the shades of the mask");
  }
  append_pixels(survey.dataset.metadata.mask, pixels);
}

void read_samples(ByteSpan bytes, Survey& survey) {
  Array& array = survey.dataset.array;
  Metadata& metadata = survey.dataset.metadata;
  if (survey.plane_offset != 0) return read_planes(bytes, survey, array);
  const std::size_t page_size = array.data.size() / survey.pages;
  const std::size_t pixels = survey.page.shape.height * survey.page.shape.width;
  const bool masked = std::ranges::count(survey.roles, Role::mask) > 0;
  const TiffFile file(bytes, "rmO");
  metadata.mask.clear();
  std::size_t done = 0;
  std::size_t masks = 0;
  for (std::size_t index = 0; index < survey.roles.size(); ++index) {
    next_directory(file, index);
    if (survey.roles[index] == Role::mask) {
      append_pixels(metadata.mask, true, (done - 1 - std::exchange(masks, done)) * pixels);
      read_mask(file, survey);
    } else if (survey.roles[index] == Role::page) {
      file.require(describe_page(file).shape == survey.page.shape);
      const std::span page(&array.data[done * page_size], page_size);
      fill_with_nodata(tags_of_page(metadata, done++), array.dtype, page);
      read_page(file, survey.page, page.data());
    }
  }
  if (masked) append_pixels(metadata.mask, true, (done - masks) * pixels);
}

void settle_byte_order(ByteSpan bytes, Survey& survey) {
  SampleCoding& coding = survey.page.coding;
  if (coding.bits != 24 || coding.format == SAMPLEFORMAT_IEEEFP) return;
  coding.high_byte_first = looks_high_byte_first(survey.dataset.array);
  survey.dataset.metadata.high_byte_first = coding.high_byte_first;
  if (coding.high_byte_first) read_samples(bytes, survey);
  survey.dataset.notes.push_back(
      std::string("programs order the bytes of 24-bit integers in two ways; these look like ") +
      (coding.high_byte_first ? "GDAL's" : "libtiff's"));
}

// Georeferencing describes the pixels as they are stored, so a map is not turned.
void turn_upright(Dataset& dataset) {
  Metadata& metadata = dataset.metadata;
  const int orientation = short_tag(metadata.tiff_tags, kOrientation);
  if (orientation < 2 || orientation > 8 || any_tag_set(metadata, [&](const TiffTags& tags) {
        return is_georeferenced(tags) || short_tag(tags, kOrientation) != orientation;
      })) {
    return;
  }
  if (!metadata.mask.empty()) {
    Array pixels = mask_pixels(metadata.mask, split_channels(dataset.array, kMaxAxes).first);
    make_upright(pixels, orientation);
    metadata.mask.clear();
    append_pixels(metadata.mask, pixels.data);
  }
  make_upright(dataset, orientation);
  metadata.orientation = orientation;
  for_each_tag_set(metadata, [](TiffTags& tags) { tags.erase(kOrientation); });
}

std::optional<double> find_nodata(const Dataset& dataset) {
  const Metadata& metadata = dataset.metadata;
  const Dtype dtype = dataset.array.dtype;
  if (!any_tag_set(metadata, [](const TiffTags& tags) { return tags.contains(kGdalNodata); })) {
    return value_under_mask(dataset.array, metadata.mask);
  }
  const std::optional<double> value = nodata_of(metadata.tiff_tags, dtype);
  const auto differs = [&](const TiffTags& tags) { return nodata_of(tags, dtype) != value; };
  return value && std::isfinite(*value) && !any_tag_set(metadata, differs) ? value : std::nullopt;
}

}  // namespace

Dataset read_tiff(ByteSpan bytes, const ReadOptions& options) {
  Survey survey = survey_file(bytes, options);
  Dataset& dataset = survey.dataset;
  Metadata& metadata = dataset.metadata;
  const Page& page = survey.page;
  const Dtype dtype = dtype_of(page.coding);
  const std::string_view description = text_tag(metadata.tiff_tags, kDescription);
  const Pages pages = {survey.pages, page.shape, is_planar(metadata.tiff_tags)};
  const std::size_t channel_axis = stack_names(description, pages).find('C');
  std::vector<std::size_t> shape = stack_axes(description, pages);
  for (const std::size_t length : page.shape.axes()) shape.push_back(length);
  checked_size(dtype, shape, options);
  dataset.array = make_array(dtype, shape, page.shape.channels > 1);
  read_samples(bytes, survey);
  settle_byte_order(bytes, survey);

  if (metadata.tiff_tags.contains(kBitsPerSample)) {
    const int bits = page.coding.bits;
    if (page.coding.format == SAMPLEFORMAT_UINT) metadata.maxval = UINT32_MAX >> (32 - bits);
    if (page.coding.format == SAMPLEFORMAT_INT) metadata.bits = bits;
  }
  dataset.nodata = find_nodata(dataset);
  turn_upright(dataset);
  // A mask is for each page, where channels would share one.
  if (channel_axis != std::string::npos && metadata.mask.empty())
    fold_channels(dataset, channel_axis);
  survey.left_out.note_in(dataset);
  return std::move(dataset);
}

}  // namespace thb::io
